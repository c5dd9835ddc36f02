#include "clear_cells.hpp"

namespace tautband {

std::optional<ClearCells> ClearCells::of(const KinematicTree& tree, const Joints& bounds,
                                         const IsClear& is_clear) {
  std::vector<int> joints;
  for (int joint = 0; joint < bounds.size(); ++joint) {
    if (bounds[joint] != 0) joints.push_back(joint);
  }
  if (joints.size() != 2) return std::nullopt;
  ClearCells cells;
  for (const int axis : {0, 1}) {
    const int joint = cells.joints_[axis] = joints[axis];
    cells.lower_[axis] = tree.lower()[joint];
    cells.width_[axis] = (tree.upper()[joint] - tree.lower()[joint]) / kCells;
    if (!std::isnormal(cells.width_[axis])) return std::nullopt;
  }
  cells.fill(0, 0, kCells, tree.variables(), is_clear);
  return cells;
}

// Marks the square of `size` cells from (row, column), or those quarters of it that are clear.
void ClearCells::fill(int row, int column, int size, int variables, const IsClear& is_clear) {
  Joints middle = Joints::Zero(variables), half = middle;
  for (const int axis : {0, 1}) {
    half[joints_[axis]] = width_[axis] * size / 2;
    middle[joints_[axis]] = lower_[axis] + width_[axis] * ((axis ? column : row) + size / 2.0);
  }
  if (is_clear(middle, half)) {
    for (int i = row; i < row + size; ++i) rows_[i] |= bits(column, size);
  } else if (const int part = size / 2) {
    for (const int quarter : {0, 1, 2, 3}) {
      fill(row + quarter / 2 * part, column + quarter % 2 * part, part, variables, is_clear);
    }
  }
}

}  // namespace tautband
