#include "compound.hpp"

namespace tautband {

Compound::Compound(std::vector<Polyhedron> pieces) : pieces_(std::move(pieces)) {
  std::vector<Box> boxes;
  for (const Polyhedron& piece : pieces_) boxes.push_back(piece.bounds());
  tree_ = BoxTree(boxes);
}

std::pair<Nearest, int> Compound::nearest_piece(const Vec3& point, double cap) const {
  Nearest best{cap, Vec3::UnitZ()};
  int owner = -1;
  tree_.search_near(point, best.distance, [&](int piece) {
    const Nearest found = pieces_[piece].nearest(point, best.distance);
    if (found.distance < best.distance) std::tie(best, owner) = std::pair(found, piece);
  });
  return {best, owner};
}

Nearest Compound::nearest(const Vec3& point, double cap) const {
  return nearest_piece(point, cap).first;
}

// A piece's nearest face may be a seam, which leads only into the next piece.
Vec3 Compound::way_out(const Vec3& point) const {
  auto [best, owner] = nearest_piece(point, kInfinity);
  if (best.distance > 0) return best.normal;
  double shortest = thickness(point, best.normal, kInfinity);
  pieces_[owner].for_each_face(point, [&, &best = best](const Vec3& outward, double depth) {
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
    const int holder = nearest_piece(stop, 0).second;
    if (holder < 0) return walked;
    walked += pieces_[holder].room(stop, direction) + 1e-6;
  }
  return limit;
}

}  // namespace tautband
