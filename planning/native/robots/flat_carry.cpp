#include "flat_carry.hpp"

namespace tautband {
namespace {

constexpr double kEdgeRadius = 0.01;    // m
constexpr double kEdgeSpacing = 0.007;  // of configs; no edge then jumps over a thin obstacle

}  // namespace

bool Footprint::is_clear(const std::array<Vec3, 2>& tips) const {
  const Vec3 along = (tips[1] - tips[0]).normalized();
  const Vec3 behind = depth * Vec3::UnitZ().cross(along).normalized();
  const Vec3 first = tips[0] - overhang * along, last = tips[1] + overhang * along;
  return scene->ball_can_move(first, first + behind, kEdgeRadius) &&
         scene->ball_can_move(first + behind, last + behind, kEdgeRadius) &&
         scene->ball_can_move(last + behind, last, kEdgeRadius);
}

bool FlatCarry::is_flat(const Config& config) const {
  const auto ends = tips(config);
  const Eigen::Vector2d between = (ends[1] - ends[0]).head<2>();
  const double apart = between.norm();
  return apart >= least_apart_ && between.dot(across_) >= least_cosine_ * apart &&
         footprint_.is_clear(ends);
}

bool FlatCarry::is_free(const Config& config) const {
  return is_flat(config) && robot_.is_free(config);
}

bool FlatCarry::can_move(const Config& from, const Config& to) const {
  const int steps = std::max(1.0, std::ceil((to - from).norm() / kEdgeSpacing));
  for (int step = steps; step > 0; --step) {
    if (!is_flat(from + (to - from) * step / steps)) return false;
  }
  return robot_.can_move(from, to);
}

}  // namespace tautband
