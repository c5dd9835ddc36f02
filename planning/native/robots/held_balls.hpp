// The nodes in two grippers that do not turn, as balls that move with the tips.
#pragma once

#include <algorithm>

#include "geometry/scene.hpp"
#include "robot.hpp"

namespace tautband {

struct HeldBalls {
  const Scene* scene;
  std::array<Polyline, 2> offsets;  // from each tip
  double radius;
  double reach;  // from a tip, within which they all lie

  bool can_move(const Tips& from, const Tips& to) const {
    const auto is_clear = [&](int side) {
      const auto passes = [&](const Vec3& offset) {
        return scene->ball_can_move(from[side] + offset, to[side] + offset, radius);
      };
      return scene->ball_can_move(from[side], to[side], reach) ||
             std::all_of(offsets[side].begin(), offsets[side].end(), passes);
    };
    return is_clear(0) && is_clear(1);
  }
};

}  // namespace tautband
