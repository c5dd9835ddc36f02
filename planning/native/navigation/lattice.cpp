#include "lattice.hpp"

#include <stdexcept>

namespace tautband {
namespace {

constexpr double kBlockedWithin = 0.002;
constexpr double kMaxNodes = 5e7;

}  // namespace

Lattice::Lattice(const Scene& scene, const Box& bounds, double step)
    : origin_(bounds.min()), step_(step) {
  const Eigen::Array3d counts = (bounds.sizes().array() / step + 1e-6).floor() + 1;
  if (!(counts.prod() <= kMaxNodes)) throw std::invalid_argument("the lattice has too many nodes");
  counts_ = counts.cast<int>();
  open_.resize(counts_.prod());

  std::vector<Eigen::Array3i> shifts;
  for (int code = 0; code < 27; ++code) {
    const Eigen::Array3i shift(code % 3 - 1, code / 3 % 3 - 1, code / 9 - 1);
    if (shift.isZero()) continue;
    shifts.push_back(shift);
    moves_.push_back({shift.x() + counts_.x() * (shift.y() + counts_.y() * shift.z()),
                      uint16_t(std::lround(kUnitsPerStep * std::sqrt(shift.abs().sum())))});
  }

  std::vector<double> clearance(size());
  for (int node = 0; node < size(); ++node) {
    clearance[node] = scene.distance(position(node), 2 * step + kBlockedWithin);
  }
  for (int node = 0; node < size(); ++node) {
    const Eigen::Array3i here = cell(node);
    for (size_t move = 0; move < moves_.size(); ++move) {
      const Eigen::Array3i there = here + shifts[move];
      if ((there < 0).any() || (there >= counts_).any()) continue;
      const int next = node + moves_[move].offset;
      if (clearance[next] <= kBlockedWithin) continue;
      const bool may_cut =
          clearance[node] > kBlockedWithin &&
          (clearance[node] + clearance[next]) * kUnitsPerStep < step * moves_[move].cost;
      if (!may_cut || scene.line_of_sight(position(node), position(next)))
        open_[node] |= 1u << move;
    }
  }
}

Eigen::Array3i Lattice::cell(int node) const {
  return {node % counts_.x(), node / counts_.x() % counts_.y(), node / counts_.x() / counts_.y()};
}

Vec3 Lattice::position(int node) const {
  return origin_ + step_ * cell(node).cast<double>().matrix();
}

int Lattice::nearest(const Vec3& point) const {
  const Eigen::Array3d exact = (point - origin_).array() / step_ + 0.5;
  const Eigen::Array3i at = exact.max(0.0).min((counts_ - 1).cast<double>()).cast<int>();
  return at.x() + counts_.x() * (at.y() + counts_.y() * at.z());
}

int Lattice::anchor(const Scene& scene, Vec3 point) const {
  for (int nudge = 0; nudge < 16; ++nudge) {
    const int node = nearest(point);
    if (scene.distance(position(node)) > kBlockedWithin) return node;
    point += step_ / 4 * scene.proximity(point).normal;
  }
  return -1;
}

}  // namespace tautband
