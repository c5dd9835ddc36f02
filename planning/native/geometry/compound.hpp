// A concave obstacle, as the union of convex pieces that may touch or overlap.
#pragma once

#include "aabb_tree.hpp"
#include "polyhedron.hpp"
#include "swept_ball.hpp"

namespace tautband {

class Compound {
 public:
  explicit Compound(std::vector<Polyhedron> pieces);

  // The distance is exact outside, up to `cap`. Inside it is the depth in one piece: a lower bound.
  Proximity nearest(const Vec3& point, double cap) const;

  // The unit direction away from the surface, or from inside a short way to it.
  Vec3 way_out(const Vec3& point) const;

  bool lets_pass(const SweptBall& ball) const;

 private:
  // How far it is from `point` along `direction` to the open, or `limit` if that is less.
  double thickness(const Vec3& point, const Vec3& direction, double limit) const;

  std::vector<Polyhedron> pieces_;
  AabbTree tree_;
};

}  // namespace tautband
