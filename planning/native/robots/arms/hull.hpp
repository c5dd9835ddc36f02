// Exact distances between convex solids, for when their spheres cannot tell them apart.
#pragma once

#include <optional>

#include "geometry/geometry.hpp"

namespace tautband {

// Everything within `skin` of the convex hull of `corners`, of which there is at least one.
class Hull {
 public:
  Hull(const Polyline& corners, double skin);

  double skin() const { return skin_; }

  // The support function: the corner farthest along `direction`, which is not zero.
  const Vec3& support(const Vec3& direction) const;

 private:
  // Directions are sorted into the cells of a grid on each face of a cube. Each cell lists the few
  // corners that can be the farthest in one of its directions.
  static constexpr int kCells = 8;  // along an edge of the cube; a power of two
  void fill_cells(int face, int row, int column, int size, const std::vector<int>& candidates);

  Polyline corners_;
  std::vector<int> listed_;
  std::vector<std::pair<int, int>> cells_;  // ranges of `listed_`
  double skin_;
};

enum class Seek { kAny, kLeast };

struct Separation {
  double gap;  // no less than minus the two skins, however deep the overlap
  Vec3 point;  // on the first hull
  Vec3 away;   // unit, from the second hull; zero if more than the skins overlap
};

// Finds the gap, in b's frame, if it is less than `within`. With kAny it may be an overestimate.
// `guess` is roughly the way from b to a.
std::optional<Separation> separation(const Hull& a, const Eigen::Isometry3d& a_in_b, const Hull& b,
                                     const Vec3& guess, double within, Seek seek);

}  // namespace tautband
