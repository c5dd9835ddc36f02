// One attempt of the paper's RRT-EB, grown in batches so that its caller can stop or restart it.
//
// Where the goal names the band that it wants, more trees can grow back from it, and meet the
// first as in RRT-Connect. A band's motion need not be reversible, so a meeting counts only once
// the band has been carried forwards to the goal.
#pragma once

#include <set>

#include "search_tree.hpp"
#include "tip_steering.hpp"

namespace tautband {

struct SearchSettings {
  Metric metric;
  double goal_bias;
  bool bidirectional;
};

class Search {
 public:
  Search(const Query& query, const SearchSettings& settings, uint64_t seed);

  // Draws up to `samples` more samples. Returns whether there is a path.
  bool grow(int samples);

  const Path& path() const { return path_; }  // empty until the goal is reached
  const Query& query() const { return query_; }
  const SearchTree& forward() const { return forward_; }
  const SearchTree& backward() const { return backward_; }
  const Statistics& statistics() const { return statistics_; }

 private:
  void grow_forward();
  void grow_both();
  int explore(SearchTree& tree);
  int best_nearest(const SearchTree& tree, const Config& config, const LazyBand& band);
  void head_for_goal(int from);
  int explore_by_tips(SearchTree& tree);
  int connect(SearchTree& tree, int from, const Config& target);
  int connect_straight(SearchTree& tree, int from, const Config& target);
  std::optional<Config> slide(const Config& from, const Config& target) const;
  void check_goal(int first_new);
  void check_meeting(int forward_node, int backward_node);

  const Query& query_;
  double goal_bias_;
  Random random_;
  SearchTree forward_, backward_;
  std::set<std::pair<int, int>> tried_;  // (node, goal configuration)
  Path path_;
  Statistics statistics_;
};

}  // namespace tautband
