#include "route.hpp"

namespace tautband {
namespace {

constexpr double kRouteClearance = 5 * kStandOff;
constexpr double kMostAstray = 0.015;  // m; contact, and four standard deviations of 3 mm noise
constexpr int kMaxHalvings = 8;
// The side is ambiguous unless the other way out of an obstacle is this many times as long.
constexpr double kClearlyLonger = 1.5;

// Extends `line` to `end`, bending round any corner of an obstacle that the straight way cuts.
bool bend_to(const Scene& scene, Polyline& line, const Vec3& end, int halvings) {
  if (scene.line_of_sight(line.back(), end)) {
    line.push_back(end);
    return true;
  }
  if (halvings == 0) return false;
  const auto middle = scene.push_out((line.back() + end) / 2, kRouteClearance);
  return middle && bend_to(scene, line, *middle, halvings - 1) &&
         bend_to(scene, line, end, halvings - 1);
}

// Whether `inside` could as well have left its obstacle on the other side of the route than by
// `way_out`, coming from the point before it, `from`.
bool is_side_ambiguous(const Scene& scene, const Vec3& from, const Vec3& inside,
                       const Vec3& way_out, const Vec3& along) {
  if (scene.distance(inside) >= 0) return false;
  const Vec3 across = (way_out - way_out.dot(along) * along).normalized() * way_out.norm();
  for (const Vec3& out : {way_out, across}) {
    const Vec3 opposite = inside - kClearlyLonger * out;
    Polyline way{from};
    if (scene.distance(opposite) > 0 && bend_to(scene, way, opposite, 2)) return true;
  }
  return false;
}

// Whether the link from `line[first]` to the last point runs through the middle of the obstacle
// that the points between them go round.
bool runs_through(const Scene& scene, const Polyline& line, size_t first) {
  if (first + 2 == line.size()) return false;
  const Vec3 &a = line[first], &b = line.back(), along = (b - a).normalized();
  Vec3 aside = Vec3::Zero();
  for (size_t i = first + 1; i + 1 < line.size(); ++i) {
    const Vec3 offset = line[i] - a - (line[i] - a).dot(along) * along;
    if (offset.norm() > aside.norm()) aside = offset;
  }
  const double enters = scene.first_hit(a, b).value_or(0);
  const double leaves = 1 - scene.first_hit(b, a).value_or(0);
  const Vec3 inside = a + (enters + leaves) / 2 * (b - a);
  const Vec3 way_out = 2 * scene.first_hit(inside, inside + 2 * aside).value_or(0.5) * aside;
  return scene.distance(inside) < 0 && scene.distance(inside - kClearlyLonger * way_out) > 0;
}

}  // namespace

std::optional<Polyline> cleared_route(const Scene& scene, const Polyline& route) {
  if (scene.distance(route.front()) <= 0 || scene.distance(route.back()) <= 0) return std::nullopt;
  Polyline line{route.front()};
  for (size_t i = 1; i < route.size(); ++i) {
    const bool is_end = i + 1 == route.size();
    const double distance = scene.distance(route[i], 2 * kMostAstray);
    if (distance < -kMostAstray) return std::nullopt;
    const auto point = is_end ? route[i] : scene.push_out(route[i], kRouteClearance);
    const size_t last = line.size() - 1;
    if (point && bend_to(scene, line, *point, kMaxHalvings)) {
      if (runs_through(scene, line, last)) return std::nullopt;
      const Vec3 along = (route[i + !is_end] - route[i - 1]).normalized();
      if (is_side_ambiguous(scene, line[last], route[i], *point - route[i], along))
        return std::nullopt;
    } else {
      // Only noise may be left out: a point in a seam, or just beyond a thin obstacle.
      if (is_end || distance > kMostAstray) return std::nullopt;
      line.resize(last + 1);
    }
  }
  return line;
}

}  // namespace tautband
