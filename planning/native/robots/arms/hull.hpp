// Exact distances between convex solids, for when their spheres cannot tell them apart.
#pragma once

#include <optional>

#include "sphere_tree.hpp"

namespace tautband {

// Everything within `skin` of the convex hull of `corners`, of which there is at least one.
class Hull {
 public:
  Hull(const Polyline& corners, double skin);

  double skin() const { return skin_; }
  const Vec3& first_corner() const { return first_corner_; }

  // The support function: the corner farthest along a unit `direction`, sought from `guess`.
  Vec3 support(const Vec3& direction, Vec3 guess) const;

 private:
  SphereTree corners_;
  Vec3 first_corner_;
  double skin_;
};

enum class Seek { kAny, kLeast };

struct Separation {
  double gap;  // no less than minus the two skins, however deep the overlap
  Vec3 point;  // on the first hull
  Vec3 away;   // unit, from the second hull; zero if more than the skins overlap
};

// Finds the gap, in b's frame, if it is less than `within`. With kAny it may be an overestimate.
std::optional<Separation> separation(const Hull& a, const Eigen::Isometry3d& a_in_b, const Hull& b,
                                     double within, Seek seek);

}  // namespace tautband
