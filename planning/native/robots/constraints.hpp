// Path constraints: each wraps a robot, and narrows where it may go.
#pragma once

#include <functional>

#include "geometry/scene.hpp"
#include "robot.hpp"

namespace tautband {

class ConstrainedRobot : public Robot {
 public:
  explicit ConstrainedRobot(const Robot& robot) : robot_(robot) {}

  int dimension() const final { return robot_.dimension(); }
  Tips tips(const Config& config) const final { return robot_.tips(config); }
  std::vector<Tips> tips_along(const Config& from, const Config& to, int steps) const final {
    return robot_.tips_along(from, to, steps);
  }
  bool is_clear_of(const Config& config, const Band& band) const override {
    return robot_.is_clear_of(config, band);
  }
  Config sample(Random& random, double reach) const final { return robot_.sample(random, reach); }
  std::optional<Config> project(const Config& guess, const Tips& aim, bool yielding) const final {
    return robot_.project(guess, aim, yielding);
  }
  Config retract(const Config& config, double clearance) const override {
    return robot_.retract(config, clearance);
  }
  double tip_travel() const final { return robot_.tip_travel(); }
  std::vector<std::pair<int, int>> subspaces() const final { return robot_.subspaces(); }

 protected:
  const Robot& robot_;
};

// A check of motions from outside the core. It is slow, so it sees only those that are otherwise
// free.
class ExternalCheck : public ConstrainedRobot {
 public:
  using Allows = std::function<bool(const Config& from, const Config& to)>;

  ExternalCheck(const Robot& robot, Allows allows)
      : ConstrainedRobot(robot), allows_(std::move(allows)) {}

  bool is_free(const Config& at) const final { return robot_.is_free(at) && allows_(at, at); }
  bool can_move(const Config& from, const Config& to) const final {
    return robot_.can_move(from, to) && allows_(from, to);
  }
  bool admits(const Tips& from, const Tips& to) const final { return robot_.admits(from, to); }

 private:
  Allows allows_;
};

// A constraint on the tips alone, tested every `spacing` of a motion.
class TipConstraint : public ConstrainedRobot {
 public:
  TipConstraint(const Robot& robot, double spacing) : ConstrainedRobot(robot), spacing_(spacing) {}

  bool is_free(const Config& at) const final {
    return allows(tips(at), tips(at)) && robot_.is_free(at);
  }
  bool can_move(const Config& from, const Config& to) const override;
  bool admits(const Tips& from, const Tips& to) const final {
    return allows(from, to) && robot_.admits(from, to);
  }

 private:
  // Whether it holds over a short, straight move, which may have no length.
  virtual bool allows(const Tips& from, const Tips& to) const = 0;

  double spacing_;
};

// Keeps the tips `clearance` from obstacles, for the nodes that move rigidly with them. Where a
// path must start or end closer than that, at one of `ends`, the clearance tapers to what there is.
class HeldClearance : public TipConstraint {
 public:
  HeldClearance(const Robot& robot, const Scene& scene, double clearance, const Polyline& ends);

  bool can_move(const Config& from, const Config& to) const override;
  Config retract(const Config& config, double clearance) const override {
    return robot_.retract(config, std::max(clearance, clearance_));
  }

 private:
  bool allows(const Tips& from, const Tips& to) const override;
  double least_needed(const Vec3& from, const Vec3& to) const;

  static constexpr double kTipSpacing = 0.02;  // of configs; a tip then moves as good as straight
  const Scene& scene_;
  double clearance_;
  std::vector<std::pair<Vec3, double>> close_ends_;  // each with the clearance there
};

// For tips that move straight, and hold a cloth: keeps one from passing under the other, where the
// cloth hangs, or round it, which wrings the cloth. The line between them may be as steep as at
// `start` or `goal`, and seen from above may point any way but opposite to midway between those.
class SideBySide : public ConstrainedRobot {
 public:
  SideBySide(const Robot& robot, const Config& start, const Config& goal);

  bool is_free(const Config& at) const final { return allows(at, at) && robot_.is_free(at); }
  bool can_move(const Config& from, const Config& to) const final {
    return allows(from, to) && robot_.can_move(from, to);
  }

 private:
  Vec3 between(const Config& config) const;
  bool allows(const Config& from, const Config& to) const;

  Vec3 cone_;                // Weighs the squares of that line; their sum must not be negative.
  Eigen::Vector2d heading_;  // midway
};

// The level rectangle in which a stiff mat lies behind the tips, unknown to the band.
struct Footprint {
  const Scene* scene;
  double depth;  // to the left of the way from the first tip to the second; negative to the right
  double overhang;  // beyond each tip

  // Whether its sides and its far edge are clear. The band checks the near edge.
  bool is_clear(const Tips& tips) const;
};

// Keeps the footprint clear, the tips `least_apart`, and the level line between them within
// `max_turn` [rad] of the unit vector `across`. These only shape the route, so they are sampled
// along a motion and not certified.
class FlatCarry : public TipConstraint {
 public:
  FlatCarry(const Robot& robot, const Footprint& footprint, double least_apart,
            const Eigen::Vector2d& across, double max_turn)
      : TipConstraint(robot, kEdgeSpacing),
        footprint_(footprint),
        least_apart_(least_apart),
        across_(across),
        least_cosine_(std::cos(max_turn)) {}

 private:
  bool allows(const Tips& from, const Tips& to) const override;

  static constexpr double kEdgeSpacing = 0.007;  // of configs; no edge then jumps a thin obstacle
  Footprint footprint_;
  double least_apart_;
  Eigen::Vector2d across_;
  double least_cosine_;
};

}  // namespace tautband
