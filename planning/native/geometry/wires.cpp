#include "wires.hpp"

#include <map>

namespace tautband {

Sweep::Sweep(const Vec3& a, const Vec3& apex, const Vec3& b)
    : a_(a), apex_(apex), b_(b), normal_((b - a).cross(apex - a)) {
  const double longest = std::max((apex - a).squaredNorm(), (apex - b).squaredNorm());
  flat_ = normal_.squaredNorm() <= 1e-18 * longest;
}

std::optional<Sweep::Crossing> Sweep::crossing(const Wire& wire) const {
  const double from = normal_.dot(wire.from - a_), to = normal_.dot(wire.to - a_);
  if ((from > 0) == (to > 0)) return std::nullopt;
  const Vec3 point = wire.from + from / (from - to) * (wire.to - wire.from);
  const Vec3 down = point - apex_;
  if ((a_ - apex_).cross(down).dot(normal_) < 0 || down.cross(b_ - apex_).dot(normal_) < 0) {
    return std::nullopt;
  }
  const Vec3 base = b_ - a_;
  const bool past_base = base.cross(point - a_).dot(normal_) < 0;
  if (past_base && distance_to_segment(point, a_, b_) > kMinGap) return std::nullopt;
  return Crossing{point, down.dot(base.cross(normal_).normalized())};
}

Box Sweep::bounds() const {
  return {a_.cwiseMin(apex_).cwiseMin(b_).array() - kMinGap,
          a_.cwiseMax(apex_).cwiseMax(b_).array() + kMinGap};
}

Wires::Wires(const std::vector<Solid>& solids) {
  std::vector<Box> boxes;
  for (const Solid& solid : solids) {
    std::map<std::pair<int, int>, Vec3> normal_left_of;
    for (const auto& [i, j, k] : solid.triangles) {
      const Vec3& corner = solid.vertices[i];
      const Vec3 normal = (solid.vertices[j] - corner).cross(solid.vertices[k] - corner);
      normal_left_of[{i, j}] = normal_left_of[{j, k}] = normal_left_of[{k, i}] =
          normal.normalized();
    }
    for (const auto& [edge, left] : normal_left_of) {
      if (edge.first > edge.second) continue;
      const Vec3& right = normal_left_of.at({edge.second, edge.first});
      const Vec3 &from = solid.vertices[edge.first], &to = solid.vertices[edge.second];
      const Vec3 direction = (to - from).normalized();
      if (left.cross(right).dot(direction) < 1e-7) continue;  // flat or concave
      const Vec3 mitre = (left + right) / std::max(1 + left.dot(right), 0.25);
      const Vec3 overlap = kMinGap * direction;
      wires_.push_back({from - overlap, to + overlap, direction, from + kStandOff * mitre});
      boxes.push_back(Box(wires_.back().from).extend(wires_.back().to));
    }
  }
  tree_ = BoxTree(boxes);
}

std::optional<Wires::Snag> Wires::first_snag(const Sweep& sweep) const {
  std::optional<Snag> first;
  if (sweep.flat()) return first;
  tree_.search_overlapping(sweep.bounds(), [&](int index) {
    const auto crossing = sweep.crossing(wires_[index]);
    if (crossing && (!first || crossing->depth < first->crossing.depth)) first = {index, *crossing};
  });
  return first;
}

}  // namespace tautband
