#include "smoother.hpp"

#include <algorithm>

namespace tautband {

Smoother::Smoother(const Query& query, Path path, int span, uint64_t seed)
    : query_(query),
      path_(std::move(path)),
      span_(span * query.step),
      random_(seed),
      subspaces_(query.robot->subspaces()) {
  measure();
}

void Smoother::measure() {
  walked_.assign(1, 0);
  for (size_t i = 1; i < path_.size(); ++i) {
    walked_.push_back(walked_.back() + (path_[i].config - path_[i - 1].config).norm());
  }
}

Smoother::Place Smoother::place_at(double walked) const {
  constexpr double kSnap = 0.25;  // of a step; a place this near a state is that state
  const double snap = kSnap * query_.step;
  const int index =
      std::upper_bound(walked_.begin() + 1, walked_.end(), walked + snap) - walked_.begin() - 1;
  const Config& corner = path_[index].config;
  if (walked < walked_[index] + snap || index + 1 == int(path_.size()))
    return {index, walked_[index], corner};
  const double share = (walked - walked_[index]) / (walked_[index + 1] - walked_[index]);
  return {index, walked, corner + share * (path_[index + 1].config - corner)};
}

void Smoother::run(int iterations) {
  for (int iteration = 0; iteration < iterations && path_.size() > 2; ++iteration) {
    ++statistics_.samples;
    // Short spans trim corners and long ones cut detours; every scale is as likely.
    const double total = walked_.back(), shortest = 2 * query_.step;
    const double span = shortest * std::pow(std::min(span_, total) / shortest, random_.uniform());
    const double middle = random_.uniform() * total;
    try_shortcut(place_at(middle - span / 2), place_at(middle + span / 2));
  }
}

// The corners of a way from one place to the other, both included; none if it is no shorter.
std::vector<Config> Smoother::draw_shortcut(const Place& from, const Place& to) {
  constexpr double kLeastGain = 0.05;  // of a step; smaller gains are not worth a band's time
  const double before = to.walked - from.walked, worthwhile = before - kLeastGain * query_.step;
  const Config straight = to.config - from.config;
  if (straight.norm() > worthwhile) return {};

  std::vector<Config> corners{from.config};
  if (!subspaces_.empty() && random_.uniform() < 0.5) {
    // One subspace goes straight, at the pace of the old path; the rest keeps its route.
    const auto [first, count] = subspaces_[random_.index(subspaces_.size())];
    for (int i = from.index + 1; i <= to.index && walked_[i] < to.walked; ++i) {
      const Config aligned = from.config + (walked_[i] - from.walked) / before * straight;
      corners.push_back(path_[i].config);
      corners.back().segment(first, count) = aligned.segment(first, count);
    }
  }
  corners.push_back(to.config);

  double after = 0;
  for (size_t i = 1; i < corners.size(); ++i) after += (corners[i] - corners[i - 1]).norm();
  if (after > worthwhile) return {};
  return corners;
}

bool Smoother::is_free(const std::vector<Config>& corners) const {
  for (size_t i = 1; i < corners.size(); ++i) {
    if (!query_.robot->can_move(corners[i - 1], corners[i])) return false;
  }
  return true;
}

void Smoother::try_shortcut(const Place& from, const Place& to) {
  Path replacement;  // for the states from `from.index` to `last`
  int last = to.index;
  const auto is_as_before = [&] { return replacement.back().band.coincides(path_[last].band); };
  {
    const Stopwatch stopwatch(statistics_.validity_s);
    const std::vector<Config> corners = draw_shortcut(from, to);
    const bool band_first = query_.robot->is_articulated();  // The cheaper check.
    if (corners.empty() || (!band_first && !is_free(corners))) return;
    replacement.push_back(path_[from.index]);
    for (const Config& corner : corners) {
      if (!query_.extend(replacement, corner)) return;
    }
    if (band_first && !is_free(corners)) return;
    // Once the band is the one that was there before, the rest of the path stands.
    while (last + 1 < int(path_.size()) && !is_as_before()) {
      if (!query_.extend(replacement, path_[++last].config)) return;
    }
  }
  if (!is_as_before()) {
    const Stopwatch stopwatch(statistics_.visibility_s);
    if (!query_.accepts(replacement.back().band)) return;
  }
  const auto gap = path_.erase(path_.begin() + from.index, path_.begin() + last + 1);
  path_.insert(gap, std::make_move_iterator(replacement.begin()),
               std::make_move_iterator(replacement.end()));
  measure();
}

}  // namespace tautband
