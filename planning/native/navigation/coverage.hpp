// Finds the targets that the object covers, wherever within its uncertainty it really is.
#pragma once

#include "geometry/aabb_tree.hpp"

namespace tautband {

// A point covers a target from inside an upright cylinder round it.
struct Tolerance {
  double radial, vertical;

  // Whether a point covers the target wherever within `uncertainty` of `offset` it really is.
  bool covers(const Vec3& offset, double uncertainty) const {
    return offset.head<2>().norm() + uncertainty < radial &&
           std::abs(offset.z()) + uncertainty < vertical;
  }
};

class Coverage {
 public:
  // With no triangles, the object is its nodes.
  Coverage(const Polyline& targets, const Tolerance& tolerance, std::vector<Triangle> triangles);

  // `uncertainty` is how far off each of `points` may be.
  std::vector<uint8_t> covered_by(const Polyline& points,
                                  const std::vector<double>& uncertainty) const;

 private:
  uint8_t probes_covered(const std::array<Vec3, 3>& offsets, double uncertainty) const;

  Polyline targets_;
  Tolerance tolerance_;
  std::vector<Triangle> triangles_;
  AabbTree cylinders_;
};

}  // namespace tautband
