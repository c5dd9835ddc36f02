#include "coverage.hpp"

namespace tautband {
namespace {

// A cloth that may be further off than the radial tolerance still covers a target that is well
// inside its outline. That is tested at four probes round the target, a bit for each.
constexpr uint8_t kAllProbes = 0b1111;

struct Polygon {
  std::array<Vec3, 6> corners;  // Each clip of a convex polygon adds a corner at most.
  int count = 0;
};

// Sutherland-Hodgman clipping, to the side where sign * z <= height.
Polygon clipped_at_height(const Polygon& polygon, double sign, double height) {
  Polygon kept;
  for (int i = 0; i < polygon.count && kept.count < 5; ++i) {
    const Vec3 &from = polygon.corners[i], &to = polygon.corners[(i + 1) % polygon.count];
    const double before = sign * from.z() - height, after = sign * to.z() - height;
    if (before <= 0) kept.corners[kept.count++] = from;
    if (before * after < 0) {
      kept.corners[kept.count++] = from + before / (before - after) * (to - from);
    }
  }
  return kept;
}

// Whether a convex polygon, seen from above, comes within `radius` of `centre`.
bool meets_disc(const Polygon& polygon, const Eigen::Vector2d& centre, double radius) {
  int left = 0, right = 0;
  for (int i = 0; i < polygon.count; ++i) {
    const Eigen::Vector2d from = polygon.corners[i].head<2>() - centre;
    const Eigen::Vector2d edge = polygon.corners[(i + 1) % polygon.count].head<2>() - centre - from;
    const double along = -from.dot(edge) / std::max(edge.squaredNorm(), 1e-30);
    if ((from + std::clamp(along, 0.0, 1.0) * edge).norm() < radius) return true;
    const double side = from.x() * edge.y() - from.y() * edge.x();
    left += side > 1e-15;
    right += side < -1e-15;
  }
  return (left >= 3 && right == 0) || (right >= 3 && left == 0);
}

}  // namespace

Coverage::Coverage(const Polyline& targets, const Tolerance& tolerance,
                   std::vector<Triangle> triangles)
    : targets_(targets), tolerance_(tolerance), triangles_(std::move(triangles)) {
  const Vec3 half(tolerance.radial, tolerance.radial, tolerance.vertical);
  cylinders_ = AabbTree(mapped(targets, [&](const Vec3& at) { return Box(at - half, at + half); }));
}

std::vector<uint8_t> Coverage::covered_by(const Polyline& points,
                                          const std::vector<double>& uncertainty) const {
  std::vector<uint8_t> probes(targets_.size());
  for (size_t node = 0; node < points.size(); ++node) {
    cylinders_.search_overlapping(Box(points[node]), [&](int target) {
      if (tolerance_.covers(points[node] - targets_[target], uncertainty[node])) {
        probes[target] = kAllProbes;
      }
    });
  }
  for (const auto& [i, j, k] : triangles_) {
    const double worst = std::max({uncertainty[i], uncertainty[j], uncertainty[k]});
    if (worst >= tolerance_.vertical) continue;
    const Vec3 &a = points[i], &b = points[j], &c = points[k];
    const Vec3 reach = Vec3(1, 1, 0) * std::max(worst - tolerance_.radial, 0.0);
    const Box part = Box(a).extend(b).extend(c);
    cylinders_.search_overlapping(Box(part.min() - reach, part.max() + reach), [&](int target) {
      const Vec3& at = targets_[target];
      if (probes[target] != kAllProbes) {
        probes[target] |= probes_covered({a - at, b - at, c - at}, worst);
      }
    });
  }
  for (uint8_t& each : probes) each = each == kAllProbes;
  return probes;
}

uint8_t Coverage::probes_covered(const std::array<Vec3, 3>& offsets, double uncertainty) const {
  const double height = tolerance_.vertical - uncertainty, spare = tolerance_.radial - uncertainty;
  const Polygon whole{{offsets[0], offsets[1], offsets[2]}, 3};
  const Polygon level = clipped_at_height(clipped_at_height(whole, 1, height), -1, height);
  if (spare > 0) return meets_disc(level, {0, 0}, spare) ? kAllProbes : 0;
  uint8_t covered = 0;
  for (int probe = 0; probe < 4; ++probe) {
    const Eigen::Vector2d corner(probe & 1 ? spare : -spare, probe & 2 ? spare : -spare);
    covered |= meets_disc(level, corner, 1e-9) << probe;
  }
  return covered;
}

}  // namespace tautband
