#include "sphere_tree.hpp"

#include <algorithm>

namespace tautband {
namespace {

// Approximates the smallest enclosing sphere, by Badoiu and Clarkson's algorithm.
template <class Iterator>
Sphere enclosing(Iterator first, Iterator last) {
  constexpr int kSteps = 100;
  Vec3 centre = first->centre;
  const auto extent = [&](const Sphere& s) { return (s.centre - centre).norm() + s.radius; };
  const auto farthest = [&]() -> const Sphere& {
    return *std::max_element(first, last, [&](auto& a, auto& b) { return extent(a) < extent(b); });
  };
  for (int step = 1; step <= kSteps; ++step) {
    const Sphere& sphere = farthest();
    centre += (sphere.centre - centre).normalized() * extent(sphere) / (step + 1);
  }
  return {centre, extent(farthest())};
}

// Orders the spheres along their longest side, and returns the middle.
template <class Iterator>
Iterator halve(Iterator first, Iterator last) {
  Box box;
  std::for_each(first, last, [&](const Sphere& sphere) { box.extend(sphere.centre); });
  int side;
  box.sizes().maxCoeff(&side);
  std::stable_sort(first, last, [&](auto& a, auto& b) { return a.centre[side] < b.centre[side]; });
  return first + (last - first) / 2;
}

}  // namespace

SphereTree::SphereTree(const std::vector<Sphere>& spheres) {
  std::vector<Node> leaves;
  for (const Sphere& sphere : spheres) leaves.push_back({sphere, int(leaves.size()), -1});
  root_ = build(leaves.begin(), leaves.end());
}

SphereTree::Node SphereTree::build(Iterator first, Iterator last) {
  if (last - first == 1) return *first;
  const Iterator middle = halve(first, last);
  const std::array<Iterator, kFanOut + 1> cuts{first, halve(first, middle), middle,
                                               halve(middle, last), last};
  Cluster cluster;
  for (int quarter = 0; quarter < kFanOut; ++quarter) {
    if (cuts[quarter] == cuts[quarter + 1]) continue;
    const int lane = cluster.size++;
    const Node& node = cluster.nodes[lane] = build(cuts[quarter], cuts[quarter + 1]);
    cluster.x[lane] = node.centre.x();
    cluster.y[lane] = node.centre.y();
    cluster.z[lane] = node.centre.z();
    cluster.radius[lane] = node.radius;
  }
  clusters_.push_back(cluster);
  return {enclosing(first, last), -1, static_cast<int>(clusters_.size()) - 1};
}

}  // namespace tautband
