#include "held_clearance.hpp"

namespace tautband {
namespace {

constexpr double kTaper = 0.25;       // of clearance gained for each metre from an end
constexpr double kTipSpacing = 0.02;  // of configs, over which a tip moves as good as straight

}  // namespace

HeldClearance::HeldClearance(const Robot& robot, const Scene& scene, double clearance,
                             const Polyline& ends)
    : robot_(robot), scene_(scene), clearance_(clearance) {
  for (const Vec3& tip : ends) {
    const double there = scene.distance(tip) - Scene::kGraze;
    if (there < clearance) close_ends_.push_back({tip, std::max(there, Scene::kGraze)});
  }
}

bool HeldClearance::is_free(const Config& config) const {
  return has_room(config, config) && robot_.is_free(config);
}

bool HeldClearance::can_move(const Config& from, const Config& to) const {
  return has_room(from, to) && robot_.can_move(from, to);
}

bool HeldClearance::has_room(const Config& from, const Config& to) const {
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
  double needed = clearance_;
  for (const auto& [tip, clearance] : close_ends_) {
    needed = std::min(needed, clearance + kTaper * distance_to_segment(tip, from, to));
  }
  return scene_.ball_can_move(from, to, needed);
}

}  // namespace tautband
