#include "free_grippers.hpp"

namespace tautband {

bool FreeGrippers::can_move(const Config& from, const Config& to) const {
  const auto [from0, from1] = tips(from);
  const auto [to0, to1] = tips(to);
  return limits_.bounds.contains(to0) && limits_.bounds.contains(to1) &&
         distance_to_segment(Vec3::Zero(), from1 - from0, to1 - to0) >= limits_.separation &&
         scene_.ball_can_move(from0, to0, limits_.clearance) &&
         scene_.ball_can_move(from1, to1, limits_.clearance);
}

Config FreeGrippers::sample(Random& random, double reach) const {
  constexpr double kCloseReach = 3;  // in separations
  if (random.uniform() < limits_.close_share) reach = kCloseReach * limits_.separation;
  const Vec3 first = sample_near(random, limits_.bounds.center(), kInfinity);
  Config config(6);
  config << first, sample_near(random, first, reach);
  return config;
}

Config FreeGrippers::retract(const Config& config, double clearance) const {
  // A straight step between two such places cuts a corner a little.
  const double wanted = std::max(clearance, limits_.clearance) + 2 * Scene::kGraze;
  Config moved = config;
  for (const int first : {0, 3}) {
    const Vec3 tip = config.segment<3>(first);
    moved.segment<3>(first) = scene_.push_out(tip, wanted).value_or(tip);
  }
  return moved;
}

Vec3 FreeGrippers::sample_near(Random& random, const Vec3& center, double reach) const {
  constexpr int kMaxDraws = 64;
  const Box box = limits_.bounds.intersection(padded(Box(center), reach));
  Vec3 point;
  for (int draw = 0; draw < kMaxDraws; ++draw) {
    point = random.inside(box);
    if ((point - center).norm() > reach) continue;
    if (scene_.distance(point, limits_.clearance) >= limits_.clearance) break;
  }
  return point;
}

}  // namespace tautband
