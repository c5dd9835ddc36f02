// Two arms as RRT-EB sees them. A configuration is their joint positions, each times a weight
// that makes it roughly the metres moved.
#pragma once

#include <functional>
#include <optional>

#include "collision_model.hpp"
#include "robots/robot.hpp"

namespace tautband {

struct ArmLimits {
  Box bounds;       // for the tips
  Joints home;      // where the object was grasped
  double max_turn;  // of each tip from its orientation at home [rad]
};

class Arms : public Robot {
 public:
  // Plans begin at `start`. The limits are widened to admit it, and endless joints keep within
  // half a turn of it, so they go the short way.
  Arms(const CollisionModel& model, std::array<int, 2> tip_links, const ArmLimits& limits,
       const Joints& start);

  int dimension() const override { return weights_.size(); }
  Tips tips(const Config& config) const override;
  std::vector<Tips> tips_along(const Config& from, const Config& to, int steps) const override;
  bool is_free(const Config& config) const override;
  bool can_move(const Config& from, const Config& to) const override;
  Config sample(Random& random, double reach) const override;
  std::optional<Config> project(const Config& guess, const Tips& aim, bool yielding) const override;

  const CollisionModel& model() const { return model_; }
  const std::array<int, 2>& tip_links() const { return tip_links_; }
  Joints joints(const Config& config) const { return config.cwiseQuotient(weights_); }
  const Joints& weights() const { return weights_; }
  const Joints& lower() const { return lower_; }
  const Joints& upper() const { return upper_; }

  // Inverse kinematics: free motions that take the tips straight through `waypoints`, turned from
  // home as nearly by `turn` as is easy. Each attempt begins farther from the start than the last,
  // and they come in batches of `enough` postures, until one gives a motion. Those that begin more
  // than `detour` times as far from the start as another are left out.
  std::vector<std::vector<Config>> cartesian_paths(const std::vector<Tips>& waypoints,
                                                   const Eigen::Matrix3d& turn, int attempts,
                                                   int enough, double detour, Random& random,
                                                   const std::function<bool()>& cancelled) const;

  // Inverse kinematics for whole poses: free joint positions that put each tip at its target, and
  // within `tolerance` [rad] of its own rotation. A `near` guess keeps its posture.
  std::optional<Joints> solve_poses(const Joints& guess, const Tips& targets,
                                    const std::array<Eigen::Matrix3d, 2>& rotations,
                                    double tolerance, bool near) const;

 private:
  struct IkSettings {
    int iterations;
    double accuracy;          // m
    double secondary_weight;  // of orientation and clearance, at first; position has 1
    bool collision_free;      // Collisions are most of the cost.
    double least_room = 0.2;  // clearances beyond the clearance, that are aimed for to the last
  };

  Config config(const Joints& q) const { return q.cwiseProduct(weights_); }
  void set_max_turn(double angle);
  bool is_within_limits(const Config& config) const;
  bool is_within_limits(int tip, const Transform& pose) const;
  template <class Visit>
  bool all_along(const Config& from, const Config& to, int steps, Visit visit) const;
  Joints scattered(Random& random, double share) const;
  std::optional<Joints> solve(Joints q, const Tips& targets, const Eigen::Matrix3d& turn,
                              const IkSettings& settings) const;
  bool extend(std::vector<Config>& path, const Tips& end, const Eigen::Matrix3d& turn) const;

  const CollisionModel& model_;
  std::array<int, 2> tip_links_;
  ArmLimits limits_;
  Joints start_, lower_, upper_, weights_;
  std::array<Eigen::Matrix3d, 2> home_rotations_;
  double least_cosine_;  // of a tip's turn from home
  double easy_chord_;    // 2 sin(turn / 2), for a turn a little short of the limit
};

}  // namespace tautband
