#include "grid_surface.hpp"

namespace tautband {

bool NodeGrid::on_border(int node) const {
  const int column = node % columns, row = node / columns;
  return column == 0 || column == columns - 1 || (!is_rope() && (row == 0 || row == rows - 1));
}

GridSurface::GridSurface(NodeGrid grid, const Polyline& nodes)
    : grid_(grid), nodes_(nodes), coordinates_(nodes.size(), 3) {
  for (int i = 0; i < grid.size(); ++i) {
    coordinates_.row(i) = nodes[i].cast<float>();
    if (i % grid.columns == 0) continue;
    const float squared = (nodes[i] - nodes[i - 1]).squaredNorm();
    half_link_squared_ = std::max(half_link_squared_, squared / 4);
  }
}

Foot GridSurface::nearest(const Vec3& point) {
  const Eigen::Vector3f p = point.cast<float>();
  squared_distances_ = (coordinates_.col(0) - p.x()).square() +
                       (coordinates_.col(1) - p.y()).square() +
                       (coordinates_.col(2) - p.z()).square();
  // Where two strands cross, the nearest segment need not end at the nearest node.
  const float limit = squared_distances_.minCoeff() + half_link_squared_;
  Foot best{{0, 1, 1}, Vec3::UnitX(), nodes_[0]};
  double least = kInfinity;
  const auto consider = [&](const Foot& foot) {
    const double squared = (foot.position - point).squaredNorm();
    if (squared < least) least = squared, best = foot;
  };
  const int width = grid_.columns;
  for (int node = 0; node < grid_.size(); ++node) {
    if (squared_distances_[node] > limit) continue;
    const int column = node % width, row = node / width;
    for (int x = std::max(column - 1, 0); x <= std::min(column, width - 2); ++x) {
      if (grid_.is_rope()) consider(on_segment(point, x, x + 1, x + 1));
      for (int y = std::max(row - 1, 0); y <= std::min(row, grid_.rows - 2); ++y) {
        const int a = y * width + x, c = a + width + 1;
        if (node != c - 1) consider(on_triangle(point, {a, a + 1, c}));
        if (node != a + 1) consider(on_triangle(point, {a, c, c - 1}));
      }
    }
  }
  return best;
}

Eigen::Matrix3d GridSurface::across(const Foot& foot) const {
  const auto [a, b, c] = foot.nodes;
  const Vec3 along = (nodes_[b] - nodes_[a]).normalized();
  if (grid_.is_rope()) return Eigen::Matrix3d::Identity() - along * along.transpose();
  const Vec3 normal = along.cross(nodes_[c] - nodes_[a]).normalized();
  return normal * normal.transpose();
}

bool GridSurface::on_border(const Foot& foot) const {
  for (int i = 0; i < 3; ++i) {
    if (foot.shares[i] > 0 && !grid_.on_border(foot.nodes[i])) return false;
  }
  return true;
}

Foot GridSurface::on_segment(const Vec3& point, int a, int b, int third) const {
  const Vec3 side = nodes_[b] - nodes_[a];
  const double t = std::clamp(side.dot(point - nodes_[a]) / (side.squaredNorm() + 1e-18), 0.0, 1.0);
  return {{a, b, third}, {1 - t, t, 0}, nodes_[a] + t * side};
}

Foot GridSurface::on_triangle(const Vec3& point, const Triangle& corners) const {
  const auto [a, b, c] = corners;
  const Vec3 ab = nodes_[b] - nodes_[a], ac = nodes_[c] - nodes_[a], ap = point - nodes_[a];
  const Vec3 normal = ab.cross(ac), scaled = normal / (normal.squaredNorm() + 1e-30);
  const double s = ap.cross(ac).dot(scaled), t = ab.cross(ap).dot(scaled);
  if (s >= 0 && t >= 0 && s + t <= 1) {
    return {corners, {1 - s - t, s, t}, nodes_[a] + s * ab + t * ac};
  }
  // The nearest place is on one of the one or two sides that the point lies beyond.
  const Foot first = t < 0 ? on_segment(point, a, b, c) : on_segment(point, b, c, a);
  const Foot second = s < 0 ? on_segment(point, c, a, b) : on_segment(point, b, c, a);
  const bool nearer =
      (first.position - point).squaredNorm() < (second.position - point).squaredNorm();
  return nearer ? first : second;
}

}  // namespace tautband
