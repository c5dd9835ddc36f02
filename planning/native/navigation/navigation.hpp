// The navigation functions: the length of the shortest way on the lattice to each target.
#pragma once

#include "lattice.hpp"

namespace tautband {

class Navigation {
 public:
  // Ways longer than this many cost units, about 1,500 steps, count as no way at all.
  static constexpr uint16_t kUnreachable = 65000;

  Navigation(const Scene& scene, const Box& bounds, double step, const Polyline& targets);

  const Lattice& lattice() const { return lattice_; }

  // The cost-to-go from `node` to each target in turn, in the lattice's cost units.
  const uint16_t* costs(int node) const { return &costs_[size_t(node) * width_]; }

  // The paper's DijkstrasNextStep; `node` itself at the end of the way, or where there is none.
  int next(int node, int target) const;

  // Where the way to `target` ends; -1 if the target is buried.
  int anchor(int target) const { return anchors_[target]; }

 private:
  void relax_until_exact();

  Lattice lattice_;
  int width_;
  std::vector<int> anchors_;
  std::vector<uint16_t> costs_;
};

}  // namespace tautband
