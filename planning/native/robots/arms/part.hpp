// Solids that move as one, and their gaps to obstacles and to other parts.
#pragma once

#include "geometry/solid.hpp"
#include "hull.hpp"
#include "kinematic_tree.hpp"
#include "sphere_tree.hpp"

namespace tautband {

// One convex piece of a link's collision geometry, and spheres that enclose it.
struct Piece {
  int link;
  Polyline corners;
  double skin;
  std::vector<Sphere> spheres;

  Piece moved(const Transform& transform) const;
};

struct Gap {
  double distance;  // negative if they overlap
  Vec3 point;       // in the world, on the line along which it is measured
  Vec3 away;        // the direction in which moving the first part widens it
  int link, other_link;
};

// Each query gives a gap less than `within`, if there is one.
class Part {
 public:
  explicit Part(const std::vector<Piece>& pieces);

  const Sphere& outline() const { return outlines_.root(); }

  // From the spheres, whose bulge is a margin for a scene that was measured by hand.
  std::optional<Gap> gap(const Transform& pose, const Solid& obstacle, double within,
                         Seek seek) const;

  // From the hulls where the spheres come close, since links are built to pass within millimetres.
  std::optional<Gap> gap(const Transform& pose, const Part& other, const Transform& other_pose,
                         double within, Seek seek) const;

  bool spheres_touch(const Transform& pose, const Part& other, const Transform& other_pose) const;

 private:
  struct Member {
    int link;
    Hull hull;
    SphereTree spheres;
  };

  static std::vector<Member> members_of(const std::vector<Piece>& pieces);
  static std::vector<Sphere> outlines_of(const std::vector<Member>& members);

  std::vector<Member> members_;
  SphereTree outlines_;
};

}  // namespace tautband
