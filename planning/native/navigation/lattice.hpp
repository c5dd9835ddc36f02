// The workspace as a grid of nodes, each joined to its 26 neighbours where nothing is between.
#pragma once

#include "geometry/scene.hpp"

namespace tautband {

class Lattice {
 public:
  // Edge costs are whole numbers, so that vector code relaxes many targets at once and exactly.
  // 58/41 and 71/41 are within 0.03% of √2 and √3.
  static constexpr int kUnitsPerStep = 41;
  struct Move {
    int offset;  // between node numbers
    uint16_t cost;
  };

  Lattice(const Scene& scene, const Box& bounds, double step);

  int size() const { return open_.size(); }
  double step() const { return step_; }
  Vec3 position(int node) const;

  // The node nearest to `point`, which may lie outside the bounds.
  int nearest(const Vec3& point) const;

  // The free node nearest to `point`, nudged out of any obstacle; -1 if there is none near.
  int anchor(const Scene& scene, Vec3 point) const;

  // Calls visit(move) for each edge out of `node`. Edges lead into free nodes only, but also out
  // of blocked ones, so that a point resting on a surface has a route.
  template <class Visit>
  void for_each_move(int node, Visit visit) const {
    for (uint32_t open = open_[node]; open; open &= open - 1) visit(moves_[__builtin_ctz(open)]);
  }

 private:
  Eigen::Array3i cell(int node) const;

  Vec3 origin_;
  double step_;
  Eigen::Array3i counts_;
  std::vector<Move> moves_;
  std::vector<uint32_t> open_;  // a bit for each of moves_
};

}  // namespace tautband
