#include "tip_steering.hpp"

namespace tautband {
namespace {

constexpr double kLeastProgress = 0.2;  // of a stride; with less, a walk has stalled

double stride_of(const Query& query) { return 2 * query.step; }

double tips_apart(const Tips& a, const Tips& b) {
  return std::sqrt((a[0] - b[0]).squaredNorm() + (a[1] - b[1]).squaredNorm());
}

// The tips' separation changes evenly, so they swing round each other and keep the object spread.
Tips tips_between(const Tips& from, const Tips& to, double share) {
  const auto blend = [&](const auto& a, const auto& b) { return (1 - share) * a + share * b; };
  const Vec3 before = (from[1] - from[0]) / 2, after = (to[1] - to[0]) / 2;
  const Vec3 middle = (1 - share) * (from[0] + before) + share * (to[0] + after);
  const Vec3 half = blend(before.norm(), after.norm()) * blend(before, after).normalized();
  return {middle - half, middle + half};
}

// Returns the state near `guess` with its tips at `aim`, if the robot can move there from `here`.
// The cheapest checks come first.
std::optional<State> step_to(const Query& query, const State& here, const Config& guess,
                             const Tips& aim) {
  constexpr double kLongest = 3;  // strides; any more is a leap past a singularity
  const Robot& robot = *query.robot;
  if (!robot.admits(here.tips(), aim) || !query.drag(here.band, aim)) return std::nullopt;
  Config last = guess;
  for (const bool yielding : {false, true}) {
    const auto next = robot.project(last, aim, yielding);
    if (!next || (*next - here.config).norm() > kLongest * stride_of(query)) break;
    if (yielding && next->isApprox(last)) break;  // No contact was the trouble.
    auto state = query.carry(here, *next);
    if (!state) break;
    if (robot.can_move(here.config, *next)) return state;
    last = *next;
  }
  return std::nullopt;
}

}  // namespace

Tips sample_tips(const Query& query, const Box& bounds, Random& random) {
  constexpr double kAsHeldShare = 0.6, kScatter = 0.3;
  constexpr double kSpread = 0.975;  // of the band's limit; midway between a flat carry's limits
  const Vec3 middle = random.inside(bounds);
  Vec3 half = random.inside(padded(Box(Vec3::Zero()), query.max_length / 2));
  if (random.uniform() < kAsHeldShare) {  // much as the object is held at the start and the goal
    const Tips held = tips_between(query.start.tips(),
                                   query.robot->tips(query.goal.configs.front()), random.uniform());
    half = (held[1] - held[0]) / 2 + kScatter * random.uniform() * half;
  }
  half = clamp_norm(half, kSpread * query.max_length / 2);
  const auto inside = [&](const Vec3& tip) -> Vec3 {
    return tip.cwiseMax(bounds.min()).cwiseMin(bounds.max());
  };
  return {inside(middle - half), inside(middle + half)};
}

int steer_to_tips(const Query& query, SearchTree& tree, int from, const Tips& aim,
                  const Config& posture, double pull) {
  constexpr int kMostSteps = 8;
  const double stride = stride_of(query);
  for (int steps = 0; steps < kMostSteps; ++steps) {
    const State& here = tree[from].state;
    const double left = tips_apart(here.tips(), aim);
    auto next = step_to(query, here, towards(here.config, posture, pull * stride),
                        tips_between(here.tips(), aim, std::min(1.0, stride / left)));
    if (!next || tips_apart(next->tips(), aim) > left - kLeastProgress * stride) break;
    from = tree.add(std::move(*next), from);
  }
  return from;
}

int steer_to_config(const Query& query, SearchTree& tree, int from, const Config& target) {
  const double stride = stride_of(query);
  const Tips aim = query.robot->tips(target);
  while (tree[from].state.config != target) {
    const State& here = tree[from].state;
    const double left = (target - here.config).norm();
    std::optional<State> next;
    if (left <= 1.5 * stride) {
      next = query.carry(here, target);
      if (!next || !query.robot->can_move(here.config, target)) break;
    } else {
      const double share = stride / std::max(left, tips_apart(here.tips(), aim));
      next = step_to(query, here, here.config + share * (target - here.config),
                     tips_between(here.tips(), aim, share));
      if (!next || (target - next->config).norm() > (1 - kLeastProgress * share) * left) break;
    }
    from = tree.add(std::move(*next), from);
  }
  return from;
}

}  // namespace tautband
