#include "collision_body.hpp"

namespace tautband {
namespace {

// Where hulls overlap they give no direction, but their most deeply overlapping spheres do.
Separation deepest(const SphereTree& a, const SphereTree& b, const Relation& relation,
                   Separation found) {
  a.any_pair(b, relation, found.gap, [&](const Sphere& of_a, const Sphere& of_b) {
    const Vec3 centre = placed(relation.a_in_b, of_a.centre), between = centre - of_b.centre;
    found = {between.norm() - of_a.radius - of_b.radius, centre, between.normalized()};
    return false;
  });
  return found;
}

constexpr auto kAtOnce = [](const Sphere&, const Sphere&) { return true; };

}  // namespace

ConvexPiece ConvexPiece::moved(const Transform& transform) const {
  ConvexPiece piece = *this;
  for (Vec3& corner : piece.corners) corner = transform * corner;
  for (Sphere& sphere : piece.spheres) sphere.centre = transform * sphere.centre;
  return piece;
}

CollisionBody::CollisionBody(int frame, const std::vector<ConvexPiece>& pieces)
    : frame_(frame),
      members_(mapped(pieces,
                      [](const ConvexPiece& piece) {
                        return Member{piece.link, Hull(piece.corners, piece.skin),
                                      SphereTree(piece.spheres)};
                      })),
      outlines_(
          mapped(members_, [](const Member& each) -> Sphere { return each.spheres.root(); })) {}

std::optional<Gap> CollisionBody::gap(const Transform& pose, const Solid& obstacle, double within,
                                      Seek seek) const {
  const auto distance = [&](const Vec3& point, double cap) {
    return obstacle.distance(point, cap);
  };
  auto found = gap_to(pose, distance, within, seek);
  if (found && seek == Seek::kLeast) found->away = obstacle.normal(found->point);
  return found;
}

std::optional<Gap> CollisionBody::gap(const Transform& pose, const CollisionBody& other,
                                      const Transform& other_pose, double within, Seek seek) const {
  std::optional<Gap> found;
  const Relation relation(other_pose.inverse() * pose);
  outlines_.any_pair(other.outlines_, relation, within, [&](auto& ours, auto& theirs) {
    const Member &a = members_[ours.item], &b = other.members_[theirs.item];
    Vec3 guess;
    const auto take_guess = [&](const Sphere& of_a, const Sphere& of_b) {
      guess = placed(relation.a_in_b, of_a.centre) - of_b.centre;
      return true;
    };
    if (!a.spheres.any_pair(b.spheres, relation, within, take_guess)) return false;
    auto apart = separation(a.hull, relation.a_in_b, b.hull, guess, within, seek);
    if (!apart) return false;
    if (seek == Seek::kLeast && apart->away.isZero()) {
      apart = deepest(a.spheres, b.spheres, relation, *apart);
    }
    within = apart->gap;
    found = {within, other_pose * apart->point, other_pose.linear() * apart->away, a.link, b.link};
    return seek == Seek::kAny;
  });
  return found;
}

bool CollisionBody::spheres_touch(const Transform& pose, const CollisionBody& other,
                                  const Transform& other_pose) const {
  const Relation relation(other_pose.inverse() * pose);
  return outlines_.any_pair(other.outlines_, relation, 0, [&](auto& ours, auto& theirs) {
    return members_[ours.item].spheres.any_pair(other.members_[theirs.item].spheres, relation, 0,
                                                kAtOnce);
  });
}

}  // namespace tautband
