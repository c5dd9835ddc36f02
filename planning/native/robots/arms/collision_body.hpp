// Convex pieces that move as one, and their gaps to obstacles and to other such bodies.
#pragma once

#include "geometry/solid.hpp"
#include "hull.hpp"
#include "kinematic_tree.hpp"
#include "sphere_tree.hpp"

namespace tautband {

// One convex piece of a link's collision geometry, and spheres that enclose it.
struct ConvexPiece {
  int link;
  Polyline corners;
  double skin;
  std::vector<Sphere> spheres;

  ConvexPiece moved(const Transform& transform) const;
};

struct Gap {
  double distance;  // negative if they overlap
  Vec3 point;       // in the world, on the line along which it is measured
  Vec3 away;        // the direction in which moving the first body widens it; for kLeast
  int link, other_link;
};

// Each query gives a gap less than `within`, if there is one.
class CollisionBody {
 public:
  // `pieces` are in the frame of the kinematic tree's body `frame`.
  CollisionBody(int frame, const std::vector<ConvexPiece>& pieces);

  int frame() const { return frame_; }
  const Sphere& outline() const { return outlines_.root(); }

  // Measures from the spheres, whose bulge is a margin for a scene that was measured by hand.
  std::optional<Gap> gap(const Transform& pose, const Solid& obstacle, double within,
                         Seek seek) const;

  // The same to any shape, whose `distance(point, cap)` is as a solid's. It gives no `away`.
  template <class Distance>
  std::optional<Gap> gap_to(const Transform& pose, const Distance& distance, double within,
                            Seek seek) const {
    std::optional<Gap> found;
    const auto gap_of = [&](const Sphere& sphere) {
      const double cap = within + sphere.radius + 1e-9;  // spares a mesh the search of far pieces
      return distance(placed(pose, sphere.centre), cap) - sphere.radius;
    };
    const auto is_near = [&](const Sphere& sphere) { return gap_of(sphere) < within; };
    outlines_.any(is_near, [&](const SphereTree::Node& piece) {
      return members_[piece.item].spheres.any(is_near, [&](const Sphere& sphere) {
        within = gap_of(sphere);
        found = {within, placed(pose, sphere.centre), Vec3::Zero(), members_[piece.item].link, -1};
        return seek == Seek::kAny;
      });
    });
    return found;
  }

  // Measures from the hulls where the spheres come close, as links pass within millimetres.
  std::optional<Gap> gap(const Transform& pose, const CollisionBody& other,
                         const Transform& other_pose, double within, Seek seek) const;

  bool spheres_touch(const Transform& pose, const CollisionBody& other,
                     const Transform& other_pose) const;

 private:
  struct Member {
    int link;
    Hull hull;
    SphereTree spheres;
  };

  int frame_;
  std::vector<Member> members_;
  SphereTree outlines_;
};

}  // namespace tautband
