// A grid over two joints' ranges, and the cells in which a pair of links is known to be clear.
//
// Links either side of a wrist are always near each other, so only their hulls tell them apart.
// Since their gap depends on two joints alone, that can be settled beforehand.
#pragma once

#include <algorithm>
#include <cstdint>
#include <functional>

#include "kinematic_tree.hpp"

namespace tautband {

class ClearCells {
 public:
  // Says whether the pair is clear for all joint positions within `half` of `middle`.
  using IsClear = std::function<bool(const Joints& middle, const Joints& half)>;

  // Gives none unless the nonzero `bounds` are those of two joints, with limits.
  static std::optional<ClearCells> of(const KinematicTree& tree, const Joints& bounds,
                                      const IsClear& is_clear);

  // Whether the pair is known to be clear at both, and on the straight way between them.
  template <class State>
  bool cover(const State& from, const State& to) const {
    const auto [first_row, last_row] = std::minmax({cell(0, from), cell(0, to)});
    const auto [first, last] = std::minmax({cell(1, from), cell(1, to)});
    if (std::min(first_row, first) < 0) return false;
    for (int row = first_row; row <= last_row; ++row) {
      if (bits(first, last - first + 1) & ~rows_[row]) return false;
    }
    return true;
  }

 private:
  static constexpr int kCells = 64;  // along each joint

  static uint64_t bits(int first, int count) { return ~uint64_t(0) >> (kCells - count) << first; }

  // Is -1 beyond the joint's limits.
  template <class State>
  int cell(int axis, const State& q) const {
    const double place = (q[joints_[axis]] - lower_[axis]) / width_[axis];
    return place >= 0 && place < kCells ? int(place) : -1;
  }

  void fill(int row, int column, int size, int variables, const IsClear& is_clear);

  std::array<int, 2> joints_;
  std::array<double, 2> lower_, width_;
  std::array<uint64_t, kCells> rows_{};
};

}  // namespace tautband
