// A sphere tree: a rigid set of spheres, nested in larger ones so that a query visits few of them.
#pragma once

#include "geometry/geometry.hpp"

namespace tautband {

struct Sphere {
  Vec3 centre;
  double radius;
};

// The same as `pose * point`, which the compiler does not inline.
[[gnu::always_inline]] inline Vec3 placed(const Eigen::Isometry3d& pose, const Vec3& point) {
  const auto row = [&](int i) {
    return pose(i, 0) * point.x() + pose(i, 1) * point.y() + pose(i, 2) * point.z() + pose(i, 3);
  };
  return {row(0), row(1), row(2)};
}

// The transforms between the frames of two trees.
struct Relation {
  explicit Relation(const Eigen::Isometry3d& a_in_b) : a_in_b(a_in_b), b_in_a(a_in_b.inverse()) {}

  Eigen::Isometry3d a_in_b, b_in_a;
};

// Searches call `visit` for what they find until it returns true, and say whether it did.
class SphereTree {
 public:
  struct Node : Sphere {
    int item;    // which of the given spheres this is; -1 for one that holds others,
    int inside;  // which are this cluster
  };

  explicit SphereTree(const std::vector<Sphere>& spheres);  // at least one

  const Node& root() const { return root_; }

  // Finds the spheres that pass `test`, which must also pass any sphere round one that does.
  template <class Test, class Visit>
  bool any(const Test& test, const Visit& visit) const {
    return any_below(root_, test, visit);
  }

  // Finds the pairs of a sphere here and one of `b` with a gap under `within`, which `visit` may
  // lower.
  template <class Visit>
  bool any_pair(const SphereTree& b, const Relation& relation, const double& within,
                const Visit& visit) const {
    return any_pair_below(root_, b, b.root_, relation, within, visit);
  }

 private:
  static constexpr int kFanOut = 4;
  using Row = std::array<double, kFanOut>;
  using Iterator = std::vector<Node>::iterator;

  // Siblings, with their coordinates side by side so that they are tested together.
  struct Cluster {
    Row x{}, y{}, z{}, radius{};
    std::array<Node, kFanOut> nodes;
    int size = 0;

    template <class Visit>
    bool any_within(double reach, const Vec3& point, const Visit& visit) const {
      Row slack;
      for (int i = 0; i < kFanOut; ++i) {
        const double dx = x[i] - point.x(), dy = y[i] - point.y(), dz = z[i] - point.z();
        const double most = std::max(radius[i] + reach, 0.0);
        slack[i] = most * most - dx * dx - dy * dy - dz * dz;
      }
      for (int i = 0; i < size; ++i) {
        if (slack[i] > 0 && visit(nodes[i])) return true;
      }
      return false;
    }
  };

  Node build(Iterator first, Iterator last);

  template <class Test, class Visit>
  bool any_below(const Node& node, const Test& test, const Visit& visit) const {
    if (!test(node)) return false;
    if (node.item >= 0) return visit(node);
    const Cluster& cluster = clusters_[node.inside];
    for (int i = 0; i < cluster.size; ++i) {
      if (any_below(cluster.nodes[i], test, visit)) return true;
    }
    return false;
  }

  template <class Visit>
  bool any_pair_below(const Node& of_a, const SphereTree& b, const Node& of_b,
                      const Relation& relation, const double& within, const Visit& visit) const {
    if (of_a.item >= 0 && of_b.item >= 0) {
      const double apart = (placed(relation.a_in_b, of_a.centre) - of_b.centre).norm();
      return apart - of_a.radius - of_b.radius < within && visit(of_a, of_b);
    }
    // Open the larger of the two.
    if (of_a.item >= 0 || (of_b.item < 0 && of_b.radius > of_a.radius)) {
      return b.clusters_[of_b.inside].any_within(
          of_a.radius + within, placed(relation.a_in_b, of_a.centre), [&](const Node& child) {
            return any_pair_below(of_a, b, child, relation, within, visit);
          });
    }
    return clusters_[of_a.inside].any_within(
        of_b.radius + within, placed(relation.b_in_a, of_b.centre),
        [&](const Node& child) { return any_pair_below(child, b, of_b, relation, within, visit); });
  }

  std::vector<Cluster> clusters_;
  Node root_;
};

}  // namespace tautband
