#include "query.hpp"

#include <algorithm>

#include "band/visibility.hpp"

namespace tautband {

double Query::keep_out_margin(const Vec3& first, const Vec3& last) const {
  double least = kInfinity;
  for (const auto& [place, reach] : keep_out) {
    least = std::min(least, (first - place).norm() + (last - place).norm() - reach);
  }
  return least;
}

double Query::keep_out_margin(const Band& band) const {
  return keep_out_margin(band.contacts().front().point, band.contacts().back().point);
}

double Query::safe_stride(const Band& band) const {
  const double slack = std::min(keep_out_margin(band), max_length - band.length());
  return std::max(step, slack / robot->tip_travel());
}

std::optional<Band> Query::drag(const Band& band, const Tips& to) const {
  // A taut object can only be slackened, which at first brings it a little nearer a keep-out
  // region.
  constexpr double kKeepOutLeeway = 0.005;  // m
  const auto& [first, last] = to;
  const double limit = std::max(max_length, band.length());
  if ((last - first).norm() > limit) return std::nullopt;
  // A robot that starts inside a keep-out region may leave, but go no nearer.
  const double now = keep_out_margin(band), at_start = keep_out_margin(start.band);
  const double least =
      at_start < 0 && now <= at_start ? at_start - kKeepOutLeeway : std::min(0.0, now);
  if (keep_out_margin(first, last) < least) return std::nullopt;
  auto moved = band.dragged(first, last);
  if (!moved || moved->length() > limit) return std::nullopt;
  return moved;
}

std::optional<State> Query::propagate(const Band& band, const Config& to) const {
  auto moved = drag(band, robot->tips(to));
  if (!moved || !robot->is_clear_of(to, *moved)) return std::nullopt;
  return State{to, std::move(*moved)};
}

std::optional<State> Query::carry(const State& from, const Config& to) const {
  const auto stride = [&](const State& here) {
    return propagate(here.band, towards(here.config, to, safe_stride(here.band)));
  };
  std::optional<State> moved = stride(from);
  while (moved && moved->config != to) moved = stride(*moved);
  return moved;
}

bool Query::extend(Path& path, const Config& to) const {
  if (path.back().config == to) return true;
  auto moved = carry(path.back(), to);
  if (moved) path.push_back(std::move(*moved));
  return moved.has_value();
}

bool Query::is_near_goal(const Config& config) const {
  if (goal.band && robot->is_articulated()) {  // A stroke follows, from one of these postures.
    return std::find(goal.configs.begin(), goal.configs.end(), config) != goal.configs.end();
  }
  const auto tips = robot->tips(config), aim = robot->tips(goal.configs.front());
  return (tips[0] - aim[0]).norm() <= goal.radius && (tips[1] - aim[1]).norm() <= goal.radius;
}

bool Query::accepts(const Band& band) const {
  const auto is_like = [&](const Band& other) { return are_similar(band, other, goal.spacing); };
  return (!goal.band || is_like(*goal.band)) &&
         std::none_of(goal.blacklist.begin(), goal.blacklist.end(), is_like);
}

}  // namespace tautband
