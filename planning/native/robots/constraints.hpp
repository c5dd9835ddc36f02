// Path constraints: each wraps a robot, and narrows where it may go.
#pragma once

#include "geometry/scene.hpp"
#include "robot.hpp"

namespace tautband {

class ConstrainedRobot : public Robot {
 public:
  explicit ConstrainedRobot(const Robot& robot) : robot_(robot) {}

  int dimension() const final { return robot_.dimension(); }
  Tips tips(const Config& config) const final { return robot_.tips(config); }
  bool is_free(const Config& at) const final { return allows(at, at) && robot_.is_free(at); }
  bool can_move(const Config& from, const Config& to) const final {
    return allows(from, to) && robot_.can_move(from, to);
  }
  Config sample(Random& random, double reach) const final { return robot_.sample(random, reach); }
  double tip_travel() const final { return robot_.tip_travel(); }
  std::vector<std::pair<int, int>> subspaces() const final { return robot_.subspaces(); }

 private:
  // Whether the constraint holds along a straight motion, which may have no length.
  virtual bool allows(const Config& from, const Config& to) const = 0;

  const Robot& robot_;
};

// Keeps the tips `clearance` from obstacles, for the nodes that move rigidly with them. Where a
// path must start or end closer than that, at one of `ends`, the clearance tapers to what there is.
class HeldClearance : public ConstrainedRobot {
 public:
  HeldClearance(const Robot& robot, const Scene& scene, double clearance, const Polyline& ends);

 private:
  bool allows(const Config& from, const Config& to) const override;
  bool tip_has_room(const Vec3& from, const Vec3& to) const;

  const Scene& scene_;
  double clearance_;
  std::vector<std::pair<Vec3, double>> close_ends_;  // each with the clearance there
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
class FlatCarry : public ConstrainedRobot {
 public:
  FlatCarry(const Robot& robot, const Footprint& footprint, double least_apart,
            const Eigen::Vector2d& across, double max_turn)
      : ConstrainedRobot(robot),
        footprint_(footprint),
        least_apart_(least_apart),
        across_(across),
        least_cosine_(std::cos(max_turn)) {}

 private:
  bool allows(const Config& from, const Config& to) const override;

  Footprint footprint_;
  double least_apart_;
  Eigen::Vector2d across_;
  double least_cosine_;
};

}  // namespace tautband
