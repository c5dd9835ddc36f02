// A stiff mat lies flat behind its grippers, where the band knows nothing of it.
#pragma once

#include "geometry/scene.hpp"
#include "robot.hpp"

namespace tautband {

// A level rectangle on the line between the tips.
struct Footprint {
  const Scene* scene;
  double depth;  // to the left of the way from the first tip to the second; negative to the right
  double overhang;  // beyond each tip

  // Of its sides and its far edge. The near edge is the band's affair.
  bool is_clear(const std::array<Vec3, 2>& tips) const;
};

// `robot`, keeping the footprint clear, the tips `least_apart`, and the level line between them
// within `max_turn` [rad] of the unit vector `across`. These only shape the route, so they are
// sampled along a motion and not certified.
class FlatCarry : public Robot {
 public:
  FlatCarry(const Robot& robot, const Footprint& footprint, double least_apart,
            const Eigen::Vector2d& across, double max_turn)
      : robot_(robot),
        footprint_(footprint),
        least_apart_(least_apart),
        across_(across),
        least_cosine_(std::cos(max_turn)) {}

  int dimension() const override { return robot_.dimension(); }
  std::array<Vec3, 2> tips(const Config& config) const override { return robot_.tips(config); }
  bool is_free(const Config& config) const override;
  bool can_move(const Config& from, const Config& to) const override;
  Config sample(Random& random, double reach) const override {
    return robot_.sample(random, reach);
  }
  double tip_travel() const override { return robot_.tip_travel(); }
  std::vector<std::pair<int, int>> parts() const override { return robot_.parts(); }

 private:
  bool is_flat(const Config& config) const;

  const Robot& robot_;
  Footprint footprint_;
  double least_apart_;
  Eigen::Vector2d across_;
  double least_cosine_;
};

}  // namespace tautband
