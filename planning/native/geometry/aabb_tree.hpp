// The broad phase: a hierarchy of axis-aligned bounding boxes (AABB tree) over numbered items.
#pragma once

#include "geometry.hpp"

namespace tautband {

class AabbTree {
 public:
  AabbTree() = default;
  explicit AabbTree(const std::vector<Box>& items);

  // Calls visit(item) for every item whose box passes touches(box), until it returns true, and says
  // whether it did.
  template <class Touches, class Visit>
  bool search(Touches touches, Visit visit) const {
    for (size_t at = 0; at < nodes_.size();) {
      const Node& node = nodes_[at];
      if (!touches(node.box)) {
        at = node.after;
        continue;
      }
      if (node.item >= 0 && visit(node.item)) return true;
      ++at;
    }
    return false;
  }

  // The same for the boxes that, grown by `margin`, meet the first `share` of the way from `a` to
  // `b`. `visit` may lower `share`.
  template <class Visit>
  bool search_along(const Vec3& a, const Vec3& b, double margin, const double& share,
                    Visit visit) const {
    const Vec3 rate =
        (b - a).unaryExpr([](double x) { return std::abs(x) > 1e-30 ? 1 / x : 1e30; });
    const Vec3 ahead = a.array() + margin, behind = a.array() - margin;
    const auto crosses = [&](const Box& box) {
      double enters = 0, leaves = share;
      for (int axis = 0; axis < 3; ++axis) {
        const double low = (box.min()[axis] - ahead[axis]) * rate[axis];
        const double high = (box.max()[axis] - behind[axis]) * rate[axis];
        enters = std::max(enters, std::min(low, high));
        leaves = std::min(leaves, std::max(low, high));
      }
      return enters <= leaves;
    };
    return search(crosses, visit);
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

  [[gnu::always_inline]] double gap(int at, const Vec3& point) const {
    const Box& box = nodes_[at].box;
    const auto beyond = [&](int axis) {  // By axis, since Eigen's expression is not inlined.
      return point[axis] - std::min(std::max(point[axis], box.min()[axis]), box.max()[axis]);
    };
    const double x = beyond(0), y = beyond(1), z = beyond(2);
    return x * x + y * y + z * z;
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
