#include "broad_phase.hpp"

#include "simd.hpp"

namespace tautband {
namespace {

constexpr int64_t kLaneBits[kLanes] = {1, 2, 4, 8, 16, 32, 64, 128};

}  // namespace

BoundingBox::BoundingBox(const Solid& solid) {
  Box box(-solid.half_size, solid.half_size);
  if (solid.compound) {
    box.setEmpty();
    for (const Vec3& vertex : solid.vertices) box.extend(vertex);
  }
  for (int i = 0; i < 3; ++i) {
    Vec3::Map(axes[i]) = solid.rotation.col(i);
    centre[i] = solid.rotation.col(i).dot(solid.center) + box.center()[i];
    half_size[i] = box.sizes()[i] / 2;
  }
}

TAUTBAND_VECTORISED
void transform(const PoseLanes& poses, const double* point, PointLanes& moved) {
  const double x = point[0], y = point[1], z = point[2];
  const auto& m = poses.entries;
#pragma omp simd
  for (int i = 0; i < kLanes; ++i) {
    moved.x[i] = m[0][0][i] * x + m[0][1][i] * y + m[0][2][i] * z + m[0][3][i];
    moved.y[i] = m[1][0][i] * x + m[1][1][i] * y + m[1][2][i] * z + m[1][3][i];
    moved.z[i] = m[2][0][i] * x + m[2][1][i] * y + m[2][2][i] * z + m[2][3][i];
  }
}

TAUTBAND_VECTORISED
LaneMask lanes_within(const PointLanes& a, const PointLanes& b, double reach) {
  int64_t near = 0;
#pragma omp simd reduction(| : near)
  for (int i = 0; i < kLanes; ++i) {
    const double x = a.x[i] - b.x[i], y = a.y[i] - b.y[i], z = a.z[i] - b.z[i];
    near |= kLaneBits[i] & -int64_t(x * x + y * y + z * z <= reach * reach);
  }
  return near;
}

TAUTBAND_VECTORISED
LaneMask lanes_within(const PointLanes& points, const BoundingBox& box, double reach) {
  int64_t near = 0;
#pragma omp simd reduction(| : near)
  for (int i = 0; i < kLanes; ++i) {
    const auto squared_beyond = [&](int side) __attribute__((always_inline)) {
      const double* axis = box.axes[side];
      const double along = axis[0] * points.x[i] + axis[1] * points.y[i] + axis[2] * points.z[i];
      const double beyond = std::abs(along - box.centre[side]) - box.half_size[side];
      return beyond > 0 ? beyond * beyond : 0;
    };
    const double squared = squared_beyond(0) + squared_beyond(1) + squared_beyond(2);
    near |= kLaneBits[i] & -int64_t(squared <= reach * reach);
  }
  return near;
}

}  // namespace tautband
