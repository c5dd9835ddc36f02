#include "constraints.hpp"

#include <algorithm>

namespace tautband {

bool TipConstraint::can_move(const Config& from, const Config& to) const {
  const int steps = std::max(1.0, std::ceil((to - from).norm() / spacing_));
  const std::vector<Tips> along = tips_along(from, to, steps);
  for (int step = steps; step > 0; --step) {
    if (!allows(along[step - 1], along[step])) return false;
  }
  return robot_.can_move(from, to);
}

HeldClearance::HeldClearance(const Robot& robot, const Scene& scene, double clearance,
                             const Polyline& ends)
    : TipConstraint(robot, kTipSpacing), scene_(scene), clearance_(clearance) {
  for (const Vec3& tip : ends) {
    const double there = scene.distance(tip) - Scene::kGraze;
    if (there < clearance) close_ends_.push_back({tip, std::max(there, Scene::kGraze)});
  }
}

bool HeldClearance::can_move(const Config& from, const Config& to) const {
  if (is_articulated()) return TipConstraint::can_move(from, to);
  // Tips that go straight need checking in parts only where the clearance tapers.
  const Tips a = tips(from), b = tips(to);
  if (!allows(a, b)) return false;
  const bool tapers = std::min(least_needed(a[0], b[0]), least_needed(a[1], b[1])) < clearance_;
  return tapers ? TipConstraint::can_move(from, to) : robot_.can_move(from, to);
}

bool HeldClearance::allows(const Tips& from, const Tips& to) const {
  return scene_.ball_can_move(from[0], to[0], least_needed(from[0], to[0])) &&
         scene_.ball_can_move(from[1], to[1], least_needed(from[1], to[1]));
}

double HeldClearance::least_needed(const Vec3& from, const Vec3& to) const {
  constexpr double kTaper = 0.25;  // of clearance gained for each metre from an end
  double needed = clearance_;
  for (const auto& [tip, clearance] : close_ends_) {
    needed = std::min(needed, clearance + kTaper * distance_to_segment(tip, from, to));
  }
  return needed;
}

SideBySide::SideBySide(const Robot& robot, const Config& start, const Config& goal)
    : ConstrainedRobot(robot), heading_(0, 0) {
  constexpr double kLeastSlope = 0.75, kSpare = 1.2;
  double slope = kLeastSlope;
  for (const Vec3& line : {between(start), between(goal)}) {
    slope = std::max(slope, kSpare * std::abs(line.z()) / (line.head<2>().norm() + 1e-9));
    heading_ += line.head<2>().normalized();
  }
  cone_ = {1, 1, -1 / (slope * slope)};
}

Vec3 SideBySide::between(const Config& config) const {
  const auto [first, second] = tips(config);
  return second - first;
}

bool SideBySide::allows(const Config& from, const Config& to) const {
  const Vec3 line = between(from), change = between(to) - line;
  const auto is_steep = [&](double share) {
    return (line + share * change).cwiseAbs2().dot(cone_) < 0;
  };
  const double curvature = change.cwiseAbs2().dot(cone_);
  const double steepest = curvature > 0 ? -line.cwiseProduct(change).dot(cone_) / curvature : 1;
  if (is_steep(1) || is_steep(std::clamp(steepest, 0.0, 1.0))) return false;

  const auto aside = [&](const Vec3& way) {
    return heading_.x() * way.y() - heading_.y() * way.x();
  };
  if ((aside(line) > 0) == (aside(line + change) > 0)) return true;
  return (line - aside(line) / aside(change) * change).head<2>().dot(heading_) >= 0;
}

bool Footprint::is_clear(const Tips& tips) const {
  constexpr double kEdgeRadius = 0.01;  // m
  const Vec3 along = (tips[1] - tips[0]).normalized();
  const Vec3 behind = depth * Vec3::UnitZ().cross(along).normalized();
  const Vec3 first = tips[0] - overhang * along, last = tips[1] + overhang * along;
  return scene->ball_can_move(first, first + behind, kEdgeRadius) &&
         scene->ball_can_move(first + behind, last + behind, kEdgeRadius) &&
         scene->ball_can_move(last + behind, last, kEdgeRadius);
}

bool FlatCarry::allows(const Tips& /*from*/, const Tips& to) const {
  const Eigen::Vector2d between = (to[1] - to[0]).head<2>();
  const double apart = between.norm();
  return apart >= least_apart_ && between.dot(across_) >= least_cosine_ * apart &&
         footprint_.is_clear(to);
}

}  // namespace tautband
