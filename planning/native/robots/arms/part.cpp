#include "part.hpp"

namespace tautband {
namespace {

// Where hulls overlap they give no direction, but their most deeply overlapping spheres do.
Separation deepest(const SphereTree& a, const SphereTree& b, const Relation& relation,
                   Separation found) {
  a.any_pair(b, relation, found.gap, [&](const Sphere& of_a, const Sphere& of_b) {
    const Vec3 centre = relation.a_in_b * of_a.centre, between = centre - of_b.centre;
    found = {between.norm() - of_a.radius - of_b.radius, centre, between.normalized()};
    return false;
  });
  return found;
}

constexpr auto kAtOnce = [](const Sphere&, const Sphere&) { return true; };

}  // namespace

Piece Piece::moved(const Transform& transform) const {
  Piece piece = *this;
  for (Vec3& corner : piece.corners) corner = transform * corner;
  for (Sphere& sphere : piece.spheres) sphere.centre = transform * sphere.centre;
  return piece;
}

std::vector<Part::Member> Part::members_of(const std::vector<Piece>& pieces) {
  std::vector<Member> members;
  for (const Piece& piece : pieces) {
    members.push_back({piece.link, Hull(piece.corners, piece.skin), SphereTree(piece.spheres)});
  }
  return members;
}

std::vector<Sphere> Part::outlines_of(const std::vector<Member>& members) {
  std::vector<Sphere> outlines;
  for (const Member& member : members) outlines.push_back(member.spheres.root());
  return outlines;
}

Part::Part(const std::vector<Piece>& pieces)
    : members_(members_of(pieces)), outlines_(outlines_of(members_)) {}

std::optional<Gap> Part::gap(const Transform& pose, const Solid& obstacle, double within,
                             Seek seek) const {
  std::optional<Gap> found;
  const auto distance = [&](const Sphere& sphere) {
    const double cap = within + sphere.radius + 1e-9;  // spares a mesh the search of far pieces
    return obstacle.distance(pose * sphere.centre, cap) - sphere.radius;
  };
  const auto is_near = [&](const Sphere& sphere) { return distance(sphere) < within; };
  outlines_.any(is_near, [&](const SphereTree::Node& piece) {
    return members_[piece.item].spheres.any(is_near, [&](const Sphere& sphere) {
      const Vec3 centre = pose * sphere.centre;
      within = distance(sphere);
      found = {within, centre, obstacle.normal(centre), members_[piece.item].link, -1};
      return seek == Seek::kAny;
    });
  });
  return found;
}

std::optional<Gap> Part::gap(const Transform& pose, const Part& other, const Transform& other_pose,
                             double within, Seek seek) const {
  std::optional<Gap> found;
  const Relation relation(other_pose.inverse() * pose);
  outlines_.any_pair(other.outlines_, relation, within, [&](auto& ours, auto& theirs) {
    const Member &a = members_[ours.item], &b = other.members_[theirs.item];
    if (!a.spheres.any_pair(b.spheres, relation, within, kAtOnce)) return false;
    auto apart = separation(a.hull, relation.a_in_b, b.hull, within, seek);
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

bool Part::spheres_touch(const Transform& pose, const Part& other,
                         const Transform& other_pose) const {
  const Relation relation(other_pose.inverse() * pose);
  return outlines_.any_pair(other.outlines_, relation, 0, [&](auto& ours, auto& theirs) {
    return members_[ours.item].spheres.any_pair(other.members_[theirs.item].spheres, relation, 0,
                                                kAtOnce);
  });
}

}  // namespace tautband
