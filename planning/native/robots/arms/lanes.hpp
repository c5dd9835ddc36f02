// Several states side by side, one in each lane of a vector register. Every lane does the same
// arithmetic in the same order at any vector width, so the width does not change a result.
#pragma once

#include "robots/robot.hpp"

namespace tautband {

constexpr int kLanes = 8;
using LaneMask = unsigned;  // Bit i stands for lane i.

// A row for each joint, and a column for each state.
using JointLanes =
    Eigen::Matrix<double, Eigen::Dynamic, kLanes, Eigen::RowMajor, kMaxDimension, kLanes>;

struct PointLanes {
  double x[kLanes], y[kLanes], z[kLanes];
};

struct PoseLanes {
  double entries[3][4][kLanes];  // The upper rows of homogeneous transforms.

  Eigen::Isometry3d operator[](int lane) const {
    Eigen::Isometry3d pose;  // Its last row is set.
    for (int row = 0; row < 3; ++row) {
      for (int column = 0; column < 4; ++column) pose(row, column) = entries[row][column][lane];
    }
    return pose;
  }
};

// Returns `first`, `first + step`, `first + 2 step` and so on.
inline JointLanes evenly_spaced(const Config& first, const Config& step) {
  JointLanes states(first.size(), kLanes);
  for (int joint = 0; joint < first.size(); ++joint) {
    for (int lane = 0; lane < kLanes; ++lane)
      states(joint, lane) = first[joint] + lane * step[joint];
  }
  return states;
}

}  // namespace tautband
