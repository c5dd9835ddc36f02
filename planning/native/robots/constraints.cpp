#include "constraints.hpp"

namespace tautband {

HeldClearance::HeldClearance(const Robot& robot, const Scene& scene, double clearance,
                             const Polyline& ends)
    : ConstrainedRobot(robot), scene_(scene), clearance_(clearance) {
  for (const Vec3& tip : ends) {
    const double there = scene.distance(tip) - Scene::kGraze;
    if (there < clearance) close_ends_.push_back({tip, std::max(there, Scene::kGraze)});
  }
}

bool HeldClearance::allows(const Config& from, const Config& to) const {
  constexpr double kTipSpacing = 0.02;  // of configs, over which a tip moves as good as straight
  const int steps = std::max(1.0, std::ceil((to - from).norm() / kTipSpacing));
  auto later = tips(to);
  for (int step = steps - 1; step >= 0; --step) {
    const auto earlier = tips(from + (to - from) * step / steps);
    if (!tip_has_room(earlier[0], later[0]) || !tip_has_room(earlier[1], later[1])) return false;
    later = earlier;
  }
  return true;
}

bool HeldClearance::tip_has_room(const Vec3& from, const Vec3& to) const {
  constexpr double kTaper = 0.25;  // of clearance gained for each metre from an end
  double needed = clearance_;
  for (const auto& [tip, clearance] : close_ends_) {
    needed = std::min(needed, clearance + kTaper * distance_to_segment(tip, from, to));
  }
  return scene_.ball_can_move(from, to, needed);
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

bool FlatCarry::allows(const Config& from, const Config& to) const {
  constexpr double kEdgeSpacing = 0.007;  // of configs; no edge then jumps over a thin obstacle
  const int steps = std::max(1.0, std::ceil((to - from).norm() / kEdgeSpacing));
  for (int step = steps; step > 0; --step) {
    const Tips ends = tips(from + (to - from) * step / steps);
    const Eigen::Vector2d between = (ends[1] - ends[0]).head<2>();
    const double apart = between.norm();
    if (apart < least_apart_ || between.dot(across_) < least_cosine_ * apart) return false;
    if (!footprint_.is_clear(ends)) return false;
  }
  return true;
}

}  // namespace tautband
