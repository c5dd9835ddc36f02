// A planning problem: how the robot may move with the band, and where it should end.
#pragma once

#include <chrono>

#include "band/band.hpp"
#include "robots/robot.hpp"

namespace tautband {

// A point of the paper's full configuration space.
struct State {
  Config config;
  Band band;

  Tips tips() const { return {band.contacts().front().point, band.contacts().back().point}; }
};

using Path = std::vector<State>;

struct GoalRegion {
  std::vector<Config> configs;  // the tips of the first are the paper's goal positions
  double radius;                // round those positions, for each tip
  std::optional<Band> band;     // the final band must be similar to this,
  std::vector<Band> blacklist;  // and to none of these
  double spacing;               // of the visibility check
};

// A keep-out region: the way from tip to tip through `place` must stay longer than `reach`.
struct KeepOut {
  Vec3 place;
  double reach;
};

struct Query {
  const Robot* robot;
  State start;
  GoalRegion goal;
  double max_length;  // of the band; one that starts longer may only shorten
  double step;        // the least between two checks of the band, in the robot's metric
  double max_stride;  // the most between two nodes of a tree
  std::vector<KeepOut> keep_out;

  // The least by which the way through a keep-out region's place exceeds its reach.
  double keep_out_margin(const Vec3& first, const Vec3& last) const;
  double keep_out_margin(const Band& band) const;

  // How far the robot may go before `band` could be too long or a margin be gone; at least a step.
  double safe_stride(const Band& band) const;

  // Returns the band after its ends have made one stride, if it stays valid.
  std::optional<Band> drag(const Band& band, const Tips& to) const;

  // Returns the state after one stride, if the band stays valid and the robot off the object. The
  // robot's motion is not checked.
  std::optional<State> propagate(const Band& band, const Config& to) const;

  // The same after a straight motion of any length.
  std::optional<State> carry(const State& from, const Config& to) const;

  // Adds the state after a straight motion of any length, if the band stays valid.
  bool extend(Path& path, const Config& to) const;

  bool is_near_goal(const Config& config) const;
  bool accepts(const Band& final_band) const;
};

// The columns of the paper's tables.
struct Statistics {
  int samples = 0, states = 0;
  double nearest_s = 0, validity_s = 0, visibility_s = 0;
};

// Adds its own lifetime to a count of seconds.
class Stopwatch {
 public:
  explicit Stopwatch(double& seconds) : seconds_(seconds) {}
  ~Stopwatch() { seconds_ += std::chrono::duration<double>(Clock::now() - start_).count(); }

 private:
  using Clock = std::chrono::steady_clock;
  double& seconds_;
  Clock::time_point start_ = Clock::now();
};

}  // namespace tautband
