// The broad phase: a hierarchy of axis-aligned bounding boxes (AABB tree) over numbered items.
#pragma once

#include "geometry.hpp"

namespace tautband {

class AabbTree {
 public:
  AabbTree() = default;
  explicit AabbTree(const std::vector<Box>& items);

  // Calls visit(item) for every item whose box passes touches(box), until it returns true.
  template <class Touches, class Visit>
  void search(Touches touches, Visit visit) const {
    for (size_t at = 0; at < nodes_.size();) {
      const Node& node = nodes_[at];
      if (!touches(node.box)) {
        at = node.after;
        continue;
      }
      if (node.item >= 0 && visit(node.item)) return;
      ++at;
    }
  }

  // Calls visit(item) for every item whose box touches `bounds`.
  template <class Visit>
  void search_overlapping(const Box& bounds, Visit visit) const {
    const auto overlaps = [&](const Box& box) {
      return (box.min() - bounds.max()).cwiseMax(bounds.min() - box.max()).maxCoeff() <= 0;
    };
    search(overlaps, [&](int item) { return visit(item), false; });
  }

  // Calls visit(item), roughly nearest first, for every item whose box is within `reach` of
  // `point` or holds it. `visit` may lower `reach`.
  template <class Visit>
  void search_near(const Vec3& point, const double& reach, Visit visit) const {
    if (!nodes_.empty()) descend(0, gap(0, point), point, reach, visit);
  }

 private:
  // Stored depth first: a branch's children are the next node and that one's `after`.
  struct Node {
    Box box;
    int item;   // -1 for a branch
    int after;  // the first node outside this subtree
  };

  void build(const std::vector<Box>& items, int* first, int* last);

  double gap(int at, const Vec3& point) const {
    const Box& box = nodes_[at].box;
    return (box.min() - point).cwiseMax(point - box.max()).cwiseMax(0.0).squaredNorm();
  }

  template <class Visit>
  void descend(int at, double squared_gap, const Vec3& point, const double& reach,
               Visit& visit) const {
    if (squared_gap > 0 && (reach <= 0 || squared_gap >= reach * reach)) return;
    if (nodes_[at].item >= 0) return visit(nodes_[at].item);
    int near = at + 1, far = nodes_[near].after;
    double near_gap = gap(near, point), far_gap = gap(far, point);
    if (far_gap < near_gap) {
      std::swap(near, far);
      std::swap(near_gap, far_gap);
    }
    descend(near, near_gap, point, reach, visit);
    descend(far, far_gap, point, reach, visit);
  }

  std::vector<Node> nodes_;
};

}  // namespace tautband
