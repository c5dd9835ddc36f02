// Where the material that each gripper lays belongs. A part's *depth* is how much material there is
// between it and its gripper.
#pragma once

#include "robots/robot.hpp"

namespace tautband {

inline Vec3 level(const Vec3& vector) { return {vector.x(), vector.y(), 0}; }

struct MaterialLines {
  // Evenly from depth 0 to `length`: to a cloth's free hem, or to a rope's middle.
  std::array<Polyline, 2> lines;
  double length;
  bool is_rope;

  Tips at(double depth) const;

  // The unit direction in which each line goes on from `depth`, and from `trail` before that.
  Tips onwards(double depth, double trail = 0) const;

  // The object from the first line's material at `depth` to the second's.
  Polyline between(double depth) const;

  // How far that strays from its chord, as seen from above.
  double bow(double depth) const;

  double highest() const;
};

}  // namespace tautband
