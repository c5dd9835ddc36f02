#include "convex_edges.hpp"

#include <map>

namespace tautband {

SweptTriangle::SweptTriangle(const Vec3& a, const Vec3& apex, const Vec3& b)
    : a_(a), apex_(apex), b_(b), normal_((b - a).cross(apex - a)) {
  const double longest = std::max((apex - a).squaredNorm(), (apex - b).squaredNorm());
  flat_ = normal_.squaredNorm() <= 1e-18 * longest;
}

std::optional<SweptTriangle::Crossing> SweptTriangle::crossing(const ConvexEdge& edge) const {
  const double from = normal_.dot(edge.from - a_), to = normal_.dot(edge.to - a_);
  if ((from > 0) == (to > 0)) return std::nullopt;
  const Vec3 point = edge.from + from / (from - to) * (edge.to - edge.from);
  const Vec3 down = point - apex_;
  if ((a_ - apex_).cross(down).dot(normal_) < 0 || down.cross(b_ - apex_).dot(normal_) < 0) {
    return std::nullopt;
  }
  const Vec3 base = b_ - a_;
  const bool past_base = base.cross(point - a_).dot(normal_) < 0;
  if (past_base && distance_to_segment(point, a_, b_) > kMinGap) return std::nullopt;
  return Crossing{point, down.dot(base.cross(normal_).normalized())};
}

Box SweptTriangle::bounds() const { return padded(Box(a_).extend(apex_).extend(b_), kMinGap); }

ConvexEdges::ConvexEdges(const std::vector<Solid>& solids) {
  std::vector<Box> boxes;
  for (const Solid& solid : solids) {
    std::map<std::pair<int, int>, Vec3> normal_left_of;
    for (const auto& [i, j, k] : solid.triangles) {
      const Vec3& corner = solid.vertices[i];
      const Vec3 normal = (solid.vertices[j] - corner).cross(solid.vertices[k] - corner);
      normal_left_of[{i, j}] = normal_left_of[{j, k}] = normal_left_of[{k, i}] =
          normal.normalized();
    }
    for (const auto& [ends, left] : normal_left_of) {
      if (ends.first > ends.second) continue;
      const Vec3& right = normal_left_of.at({ends.second, ends.first});
      const Vec3 &from = solid.vertices[ends.first], &to = solid.vertices[ends.second];
      const Vec3 direction = (to - from).normalized();
      if (left.cross(right).dot(direction) < 1e-7) continue;  // flat or concave
      const Vec3 mitre = (left + right) / std::max(1 + left.dot(right), 0.25);
      const Vec3 overlap = kMinGap * direction;
      edges_.push_back({from - overlap, to + overlap, direction, from + kStandOff * mitre});
      boxes.push_back(Box(edges_.back().from).extend(edges_.back().to));
    }
  }
  tree_ = AabbTree(boxes);
}

std::optional<ConvexEdges::Hit> ConvexEdges::first_hit(const SweptTriangle& triangle) const {
  std::optional<Hit> first;
  if (triangle.flat()) return first;
  tree_.search_overlapping(triangle.bounds(), [&](int index) {
    const auto crossing = triangle.crossing(edges_[index]);
    if (crossing && (!first || crossing->depth < first->crossing.depth)) first = {index, *crossing};
  });
  return first;
}

}  // namespace tautband
