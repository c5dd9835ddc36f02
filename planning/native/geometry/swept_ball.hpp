// A ball's straight motion, and whether it passes a convex shape.
#pragma once

#include "geometry.hpp"

namespace tautband {

struct SweptBall {
  Vec3 from, to;
  double radius;
  double inner;  // A ball this small is shown to pass; it is less than `radius`.

  // Conservative advancement. `nearest(point)` gives the shape's distance and normal, or those of
  // any plane between the two that is `radius` away. The shape is wholly behind that plane, so the
  // ball can go on until it meets it.
  template <class Nearest>
  bool passes(const Nearest& nearest) const {
    const Vec3 way = to - from;
    for (double share = 0;;) {
      const auto plane = nearest(share < 1 ? Vec3(from + share * way) : to);
      if (plane.distance < radius) return false;
      const double closing = -plane.normal.dot(way);
      if (plane.distance - closing * (1 - share) >= radius) return true;
      share = std::min(1.0, share + (plane.distance - inner) / closing);
    }
  }
};

}  // namespace tautband
