// Random shortcutting, whole and partial, that keeps the band valid and the final band acceptable.
#pragma once

#include "query.hpp"

namespace tautband {

class Smoother {
 public:
  // A shortcut skips at most `span` steps' length of `path`.
  Smoother(const Query& query, Path path, int span, uint64_t seed);

  void run(int iterations);

  const Path& path() const { return path_; }
  double length() const { return walked_.back(); }
  const Statistics& statistics() const { return statistics_; }

 private:
  // A place on the path, `walked` from its start, at or after the state `index`.
  struct Place {
    int index;
    double walked;
    Config config;
  };

  void measure();
  Place place_at(double walked) const;
  std::vector<Config> draw_shortcut(const Place& from, const Place& to);
  bool is_free(const std::vector<Config>& corners) const;
  void try_shortcut(const Place& from, const Place& to);

  const Query& query_;
  Path path_;
  std::vector<double> walked_;  // up to each state
  double span_;
  Random random_;
  std::vector<std::pair<int, int>> subspaces_;
  Statistics statistics_;
};

}  // namespace tautband
