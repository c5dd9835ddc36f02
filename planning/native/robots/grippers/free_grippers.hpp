// Two balls that fly freely. A configuration is their two centres, end to end.
#pragma once

#include "geometry/scene.hpp"
#include "robots/robot.hpp"

namespace tautband {

struct GripperLimits {
  Box bounds;          // for the centres
  double clearance;    // from a centre to any obstacle
  double separation;   // between the centres
  double close_share;  // of samples that keep the grippers close, as narrow ways require
};

class FreeGrippers : public Robot {
 public:
  FreeGrippers(const Scene& scene, const GripperLimits& limits) : scene_(scene), limits_(limits) {}

  int dimension() const override { return 6; }
  Tips tips(const Config& config) const override { return {config.head<3>(), config.tail<3>()}; }
  bool is_free(const Config& config) const override { return can_move(config, config); }
  bool can_move(const Config& from, const Config& to) const override;
  Config sample(Random& random, double reach) const override;
  Config retract(const Config& config, double clearance) const override;
  double tip_travel() const override { return std::sqrt(2); }
  std::vector<std::pair<int, int>> subspaces() const override { return {{0, 3}, {3, 3}}; }

 private:
  Vec3 sample_near(Random& random, const Vec3& center, double reach) const;

  const Scene& scene_;
  GripperLimits limits_;
};

}  // namespace tautband
