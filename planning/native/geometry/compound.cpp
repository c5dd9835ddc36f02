#include "compound.hpp"

namespace tautband {

Compound::Compound(std::vector<Polyhedron> pieces)
    : pieces_(std::move(pieces)),
      tree_(mapped(pieces_, [](auto& each) { return each.bounds(); })) {}

Proximity Compound::nearest(const Vec3& point, double cap) const {
  Proximity best{cap, Vec3::UnitZ()};
  tree_.search_near(point, best.distance, [&](int piece) {
    const Proximity found = pieces_[piece].nearest(point, best.distance);
    if (found.distance < best.distance) best = {found.distance, found.normal, piece};
  });
  return best;
}

bool Compound::lets_pass(const SweptBall& ball) const {
  return !tree_.search_along(ball.from, ball.to, ball.radius, 1, [&](int piece) {
    return !ball.passes(
        [&](const Vec3& point) { return pieces_[piece].nearest(point, ball.radius); });
  });
}

// A piece's nearest face may be a seam, which leads only into the next piece.
Vec3 Compound::way_out(const Vec3& point) const {
  Proximity best = nearest(point, kInfinity);
  if (best.distance > 0) return best.normal;
  double shortest = thickness(point, best.normal, kInfinity);
  pieces_[best.index].for_each_face(point, [&](const Vec3& outward, double depth) {
    if (depth >= shortest) return;
    const double way = thickness(point, outward, shortest);
    if (way < shortest) std::tie(shortest, best.normal) = std::pair(way, outward);
  });
  return best.normal;
}

double Compound::thickness(const Vec3& point, const Vec3& direction, double limit) const {
  double walked = 0;
  while (walked < limit) {
    const Vec3 stop = point + walked * direction;
    const int holder = nearest(stop, 0).index;
    if (holder < 0) return walked;
    walked += pieces_[holder].room(stop, direction) + 1e-6;
  }
  return limit;
}

}  // namespace tautband
