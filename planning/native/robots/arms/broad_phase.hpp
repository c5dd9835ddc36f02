// The broad phase, in all lanes at once: which bounding spheres come near each other or a solid.
#pragma once

#include "geometry/solid.hpp"
#include "lanes.hpp"

namespace tautband {

// An oriented box that holds a solid.
struct BoundingBox {
  explicit BoundingBox(const Solid& solid);

  double axes[3][3], centre[3], half_size[3];  // `centre` is measured along the axes.
};

// Takes `point` from the frame of `poses` to the world.
void transform(const PoseLanes& poses, const double* point, PointLanes& moved);

// Each returns the lanes in which the distance is at most `reach`, or zero.
LaneMask lanes_within(const PointLanes& a, const PointLanes& b, double reach);
LaneMask lanes_within(const PointLanes& points, const BoundingBox& box, double reach);

}  // namespace tautband
