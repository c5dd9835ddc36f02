#include "search_tree.hpp"

#include <algorithm>

namespace tautband {

SearchTree::SearchTree(int dimension, const Metric& metric)
    : metric_(metric), configs_(dimension), band_bounds_(metric.bounds) {}

int SearchTree::add(State state, int parent) {
  double cost = 0;
  if (parent >= 0) cost = nodes_[parent].cost + (state.config - nodes_[parent].state.config).norm();
  configs_.add(state.config);
  for (const Contact& contact : state.band.contacts()) band_bounds_.extend(contact.point);
  nodes_.push_back({std::move(state), parent, cost});
  return nodes_.size() - 1;
}

Path SearchTree::path_to(int index) const {
  Path path;
  for (; index >= 0; index = nodes_[index].parent) path.push_back(nodes_[index].state);
  std::reverse(path.begin(), path.end());
  return path;
}

int SearchTree::choose_by_tips(const Tips& aim, double slack) {
  const auto joined = [](const Tips& tips) { return (Config(6) << tips[0], tips[1]).finished(); };
  while (with_tips_ < size()) tips_.add(joined(nodes_[with_tips_++].state.tips()));
  std::tuple<int, double, int> best{std::numeric_limits<int>::max(), 0, 0};
  for (const auto [item, squared_distance] : tips_.nearly_nearest(joined(aim), slack * slack)) {
    best = std::min(best, {nodes_[item].chosen, squared_distance, item});
  }
  ++nodes_[std::get<2>(best)].chosen;
  return std::get<2>(best);
}

int SearchTree::best_nearest(const Config& config, const LazyBand& band) const {
  // No band can make up for more than this, so a search by the robot alone misses nothing.
  const double most_from_band =
      metric_.band_weight * metric_.band_points * band_bounds_.sizes().squaredNorm();
  const double radius_squared = metric_.best_near_radius * metric_.best_near_radius;
  const auto candidates = configs_.nearly_nearest(config, std::max(most_from_band, radius_squared));
  if (candidates.size() == 1) return candidates.front().item;

  const Polyline wanted = band();
  std::tuple<bool, double, int> best{true, kInfinity, 0};  // outside the radius, score, node
  for (auto [item, squared_distance] : candidates) {
    const Polyline own = resample(nodes_[item].state.band.points(), metric_.band_points);
    for (size_t i = 0; i < own.size(); ++i) {
      squared_distance += metric_.band_weight * (own[i] - wanted[i]).squaredNorm();
    }
    const bool outside = squared_distance > radius_squared;
    best = std::min(best, {outside, outside ? squared_distance : nodes_[item].cost, item});
  }
  return std::get<2>(best);
}

}  // namespace tautband
