#include "navigation.hpp"

#include <stdexcept>

#include "simd.hpp"

namespace tautband {
namespace {

constexpr int kLanes = 32;
constexpr double kMaxCosts = 2e9;

struct Offer {
  const uint16_t* costs;
  uint16_t extra;
};

// Lowers `costs` to the best of the offers. Returns whether any fell.
TAUTBAND_VECTORISED bool relax(uint16_t* costs, int width, const Offer* offers, int count) {
  using Lanes = uint16_t __attribute__((vector_size(2 * kLanes), aligned(2), may_alias));
  Lanes fell{};
  for (int first = 0; first < width; first += kLanes) {
    Lanes& stored = *reinterpret_cast<Lanes*>(costs + first);
    Lanes best = stored;
    for (const Offer* offer = offers; offer < offers + count; ++offer) {
      const Lanes offered = *reinterpret_cast<const Lanes*>(offer->costs + first) + offer->extra;
      best = offered < best ? offered : best;
    }
    fell |= best ^ stored;
    stored = best;
  }
  uint16_t any = 0;
  for (int lane = 0; lane < kLanes; ++lane) any |= fell[lane];
  return any;
}

}  // namespace

Navigation::Navigation(const Scene& scene, const Box& bounds, double step, const Polyline& targets)
    : lattice_(scene, bounds, step), width_((targets.size() + kLanes - 1) / kLanes * kLanes) {
  if (double(lattice_.size()) * width_ > kMaxCosts) {
    throw std::invalid_argument("too many targets for a lattice of this size");
  }
  costs_.assign(size_t(lattice_.size()) * width_, kUnreachable);
  for (const Vec3& target : targets) {
    const int node = lattice_.anchor(scene, target);
    if (node >= 0) costs_[size_t(node) * width_ + anchors_.size()] = 0;
    anchors_.push_back(node);
  }
  relax_until_exact();
}

// Bellman-Ford in sweeps to and fro gives the costs that Dijkstra's algorithm would, but for all
// targets in one pass over memory.
void Navigation::relax_until_exact() {
  const int size = lattice_.size();
  std::vector<int> changed_in(size, -2);  // the sweep
  for (const int node : anchors_) {
    if (node >= 0) changed_in[node] = -1;
  }
  for (int sweep = 0, last_change = -1; last_change == sweep - 1; ++sweep) {
    for (int turn = 0; turn < size; ++turn) {
      const int node = sweep % 2 ? size - 1 - turn : turn;
      Offer offers[26];
      int count = 0;
      lattice_.for_each_move(node, [&](const Lattice::Move& move) {
        const int from = node + move.offset;
        offers[count] = {costs(from), move.cost};
        count += changed_in[from] >= sweep - 1;
      });
      if (count > 0 && relax(&costs_[size_t(node) * width_], width_, offers, count)) {
        changed_in[node] = last_change = sweep;
      }
    }
  }
}

int Navigation::next(int node, int target) const {
  const int remaining = costs(node)[target];
  if (remaining == 0 || remaining == kUnreachable) return node;
  // Of equally short ways, the one that starts with the shortest move keeps to the grid's axes.
  std::pair<int, int> best{kUnreachable, node};
  lattice_.for_each_move(node, [&](const Lattice::Move& move) {
    if (costs(node + move.offset)[target] + move.cost != remaining) return;
    best = std::min(best, {move.cost, node + move.offset});
  });
  return best.second;
}

}  // namespace tautband
