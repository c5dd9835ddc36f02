#include "aabb_tree.hpp"

#include <algorithm>
#include <numeric>

namespace tautband {
namespace {

double area(const Box& box) {
  // The padding makes a line's length count.
  const Vec3 size = box.sizes().array() + 0.01;
  return size.x() * size.y() + size.y() * size.z() + size.z() * size.x();
}

}  // namespace

AabbTree::AabbTree(const std::vector<Box>& items) {
  std::vector<int> order(items.size());
  std::iota(order.begin(), order.end(), 0);
  if (!order.empty()) build(items, order.data(), order.data() + order.size());
}

// Splits by the surface area heuristic, among orders by the three coordinates and by size. The
// last sets a floor apart from the small things that stand on it.
void AabbTree::build(const std::vector<Box>& items, int* first, int* last) {
  const int count = last - first, at = nodes_.size();
  Box bounds;
  for (int* item = first; item < last; ++item) bounds.extend(items[*item]);
  nodes_.push_back({bounds, count == 1 ? *first : -1, at + 1});
  if (count == 1) return;

  const auto sort_by = [&](int key) {
    const auto rank = [&](int item) {
      return std::pair(key < 3 ? items[item].center()[key] : area(items[item]), item);
    };
    std::sort(first, last, [&](int a, int b) { return rank(a) < rank(b); });
  };
  std::tuple<double, int, int, int> best{kInfinity, 0, 0, 1};  // cost, imbalance, key, split
  std::vector<double> cost_from(count);
  for (int key = 0; key < 4; ++key) {
    sort_by(key);
    Box left, right;
    for (int i = count - 1; i > 0; --i)
      cost_from[i] = area(right.extend(items[first[i]])) * (count - i);
    for (int i = 1; i < count; ++i) {
      const double cost = area(left.extend(items[first[i - 1]])) * i + cost_from[i];
      // Rounded, so that equal boxes tie and split in the middle.
      best = std::min(best, {float(cost), std::abs(count - 2 * i), key, i});
    }
  }
  sort_by(std::get<2>(best));
  int* middle = first + std::get<3>(best);
  build(items, first, middle);
  build(items, middle, last);
  nodes_[at].after = nodes_.size();
}

}  // namespace tautband
