// The nodes that a gripper holds move rigidly with it, so they need room as much as it does.
#pragma once

#include "geometry/scene.hpp"
#include "robot.hpp"

namespace tautband {

// `robot`, keeping its tips `clearance` from obstacles. Where a path must start or end closer than
// that, at one of `ends`, the clearance tapers to what there is.
class HeldClearance : public Robot {
 public:
  HeldClearance(const Robot& robot, const Scene& scene, double clearance, const Polyline& ends);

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
  struct End {
    Vec3 tip;
    double clearance;
  };

  bool has_room(const Config& from, const Config& to) const;
  bool tip_has_room(const Vec3& from, const Vec3& to) const;

  const Robot& robot_;
  const Scene& scene_;
  double clearance_;
  std::vector<End> close_ends_;
};

}  // namespace tautband
