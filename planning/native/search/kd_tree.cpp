#include "kd_tree.hpp"

#include <algorithm>
#include <utility>

namespace tautband {
namespace {

constexpr size_t kLeafSize = 24;

}  // namespace

struct KdTree::Query {
  const double* point;
  double slack, limit;
  std::vector<Neighbour> found;
};

KdTree::KdTree(int dimension) : dimension_(dimension) { add_node(); }

int KdTree::add_node() {
  nodes_.emplace_back();
  bounds_.insert(bounds_.end(), dimension_, kInfinity);
  bounds_.insert(bounds_.end(), dimension_, -kInfinity);
  return nodes_.size() - 1;
}

void KdTree::add(const Config& config) {
  int node = 0;
  while (nodes_[node].axis >= 0) {
    grow_bounds(node, config.data());
    node = nodes_[node].below + (config[nodes_[node].axis] >= nodes_[node].split);
  }
  put(node, size_++, config.data());
  if (nodes_[node].items.size() > kLeafSize) split(node);
}

void KdTree::put(int node, int item, const double* coordinates) {
  grow_bounds(node, coordinates);
  Node& leaf = nodes_[node];
  leaf.items.push_back(item);
  leaf.coordinates.insert(leaf.coordinates.end(), coordinates, coordinates + dimension_);
}

void KdTree::grow_bounds(int node, const double* coordinates) {
  double *low = &bounds_[2 * dimension_ * node], *high = low + dimension_;
  for (int axis = 0; axis < dimension_; ++axis) {
    low[axis] = std::min(low[axis], coordinates[axis]);
    high[axis] = std::max(high[axis], coordinates[axis]);
  }
}

void KdTree::split(int node) {
  using Corner = Eigen::Map<const Eigen::VectorXd>;
  const Corner low(&bounds_[2 * dimension_ * node], dimension_),
      high(low.data() + dimension_, dimension_);
  int axis;
  if ((high - low).maxCoeff(&axis) < 1e-9) return;
  const double middle = (low[axis] + high[axis]) / 2;
  const int below = add_node();
  add_node();
  const Node leaf = std::exchange(nodes_[node], Node{axis, middle, below, {}, {}});
  for (size_t i = 0; i < leaf.items.size(); ++i) {
    const double* coordinates = &leaf.coordinates[i * dimension_];
    put(below + (coordinates[axis] >= middle), leaf.items[i], coordinates);
  }
}

double KdTree::gap(int node, const double* query) const {
  const double *low = &bounds_[2 * dimension_ * node], *high = low + dimension_;
  double sum = 0;
  for (int axis = 0; axis < dimension_; ++axis) {
    const double outside = query[axis] - std::min(std::max(query[axis], low[axis]), high[axis]);
    sum += outside * outside;
  }
  return sum;
}

void KdTree::search(int index, Query& query) const {
  const Node& node = nodes_[index];
  if (node.axis >= 0) {
    std::pair near(gap(node.below, query.point), node.below);
    std::pair far(gap(node.below + 1, query.point), node.below + 1);
    if (far < near) std::swap(near, far);
    if (near.first <= query.limit) search(near.second, query);
    if (far.first <= query.limit) search(far.second, query);
    return;
  }
  const double* coordinates = node.coordinates.data();
  for (const int item : node.items) {
    double sum = 0;
    for (int axis = 0; axis < dimension_; ++axis, ++coordinates) {
      sum += (*coordinates - query.point[axis]) * (*coordinates - query.point[axis]);
    }
    if (sum > query.limit) continue;
    query.found.push_back({item, sum});
    query.limit = std::min(query.limit, sum + query.slack);
  }
}

std::vector<KdTree::Neighbour> KdTree::nearly_nearest(const Config& point, double slack) const {
  Query query{point.data(), slack, kInfinity, {}};
  query.found.reserve(kLeafSize);
  search(0, query);
  auto& found = query.found;
  const auto too_far = [&](const Neighbour& near) { return near.squared_distance > query.limit; };
  found.erase(std::remove_if(found.begin(), found.end(), too_far), found.end());
  return std::move(found);
}

}  // namespace tautband
