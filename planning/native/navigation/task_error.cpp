#include "task_error.hpp"

#include <map>

#include "simd.hpp"

namespace tautband {
namespace {

constexpr int kSubsteps = 5;  // of one rollout step

// Offers one of the object's nodes to every target, by the square of TaskError::distance.
TAUTBAND_VECTORISED void offer(int point, const Eigen::Vector3f& at, const float* offsets,
                               const uint16_t* costs, int count, float step,
                               float* __restrict least, int* __restrict nearest) {
  const float x = at.x(), y = at.y(), z = at.z(), unit = step / Lattice::kUnitsPerStep;
  const float near = 2 * step * step;
  for (int i = 0; i < count; ++i) {
    const float dx = offsets[i] - x, dy = offsets[count + i] - y, dz = offsets[2 * count + i] - z;
    const float straight = dx * dx + dy * dy + dz * dz;
    const float way = costs[i] * (straight <= near ? 0 : unit);
    const float squared = std::max(straight, way * way);
    const bool nearer = squared < least[i];
    nearest[i] = nearer ? point : nearest[i];
    least[i] = nearer ? squared : least[i];
  }
}

}  // namespace

TaskError::TaskError(const Scene& scene, const Box& bounds, double step, const Polyline& targets,
                     const Tolerance& tolerance, std::vector<int> matched,
                     std::vector<Triangle> triangles)
    : scene_(scene),
      targets_(targets),
      offsets_(targets.size(), 3),
      tolerance_(tolerance),
      matched_(std::move(matched)),
      coverage_(targets, tolerance, triangles),
      navigation_(scene, bounds, step, targets) {
  for (int i = 0; i < target_count(); ++i)
    offsets_.row(i) = (targets[i] - targets[0]).cast<float>();
  for (const int point : matched_) least_point_count_ = std::max(least_point_count_, point + 1);
  for (const auto& [a, b, c] : triangles) {
    least_point_count_ = std::max({least_point_count_, a + 1, b + 1, c + 1});
  }
}

Correspondences TaskError::correspond(const Polyline& points,
                                      const std::vector<double>& uncertainty) const {
  Correspondences pairs{matched_, {}, {}};
  if (matched_.empty()) {
    find_nearest(points, pairs);
    pairs.covered = coverage_.covered_by(points, uncertainty);
  }
  for (int target = 0; target < target_count(); ++target) {
    const Vec3& point = points[pairs.points[target]];
    const double margin = uncertainty[pairs.points[target]];
    pairs.distances.push_back(distance(point, target) + margin);
    if (!matched_.empty())
      pairs.covered.push_back(tolerance_.covers(point - targets_[target], margin));
  }
  return pairs;
}

void TaskError::find_nearest(const Polyline& points, Correspondences& pairs) const {
  const Lattice& lattice = navigation_.lattice();
  std::vector<float> least(target_count(), std::numeric_limits<float>::infinity());
  pairs.points.assign(target_count(), 0);
  for (size_t i = 0; i < points.size(); ++i) {
    offer(i, (points[i] - targets_[0]).cast<float>(), offsets_.data(),
          navigation_.costs(lattice.nearest(points[i])), target_count(), lattice.step(),
          least.data(), pairs.points.data());
  }
}

double TaskError::distance(const Vec3& point, int target) const {
  const Lattice& lattice = navigation_.lattice();
  const double straight = (point - targets_[target]).norm();
  if (is_near(point, target)) return straight;
  const int cost = navigation_.costs(lattice.nearest(point))[target];
  return std::max(straight, cost * lattice.step() / Lattice::kUnitsPerStep);
}

bool TaskError::is_near(const Vec3& point, int target) const {
  return (point - targets_[target]).norm() <= std::sqrt(2) * navigation_.lattice().step();
}

Motion TaskError::correction(const Polyline& points, const Correspondences& pairs) const {
  const Lattice& lattice = navigation_.lattice();
  Motion motion{Polyline(points.size(), Vec3::Zero()), std::vector<double>(points.size())};
  for (int target = 0; target < target_count(); ++target) {
    if (pairs.covered[target]) continue;
    const int index = pairs.points[target], anchor = navigation_.anchor(target);
    const Vec3& point = points[index];
    Vec3 aim = targets_[target];
    if (!is_near(point, target)) {
      aim = lattice.position(navigation_.next(lattice.nearest(point), target));
    } else if (matched_.empty() && anchor >= 0) {
      aim = lattice.position(anchor);  // off the surface, so that a cloth is not pressed into it
    }
    motion.displacements[index] += aim - point;
    motion.weights[index] = std::max(motion.weights[index], pairs.distances[target]);
  }
  return motion;
}

// Where the ways from `node` to `targets` lead on average; nowhere if they cancel or have ended.
std::optional<Vec3> TaskError::aim(int node, const std::vector<int>& targets) const {
  const Lattice& lattice = navigation_.lattice();
  const Vec3 here = lattice.position(node);
  Vec3 sum = Vec3::Zero();
  for (const int target : targets) sum += lattice.position(navigation_.next(node, target)) - here;
  if (sum.norm() <= lattice.step() / 2) return std::nullopt;
  return here + sum.normalized() * std::max(sum.norm() / targets.size(), lattice.step());
}

std::vector<Polyline> TaskError::roll_out(const Polyline& points, const Correspondences& pairs,
                                          int horizon) const {
  const Lattice& lattice = navigation_.lattice();
  std::map<int, std::vector<int>> targets_of;
  for (int target = 0; target < target_count(); ++target) {
    targets_of[pairs.points[target]].push_back(target);
  }
  std::vector<Polyline> future{points};
  while (int(future.size()) <= horizon) {
    Polyline next = future.back();
    for (auto entry = targets_of.begin(); entry != targets_of.end();) {
      Vec3 &kept = next[entry->first], point = kept;
      std::optional<Vec3> towards;
      for (int substep = 0, node = -1; substep < kSubsteps; ++substep) {
        const int nearest = lattice.nearest(point);
        if (nearest != node) towards = aim(node = nearest, entry->second);
        if (!towards) break;
        const Vec3 stride = lattice.step() / kSubsteps * (*towards - point).normalized();
        point = scene_.push_out(point + stride, 0).value_or(point);
      }
      const bool halted = (point - kept).norm() <= lattice.step() / 2;
      if (!halted) kept = point;
      entry = halted ? targets_of.erase(entry) : std::next(entry);
    }
    if (targets_of.empty()) break;
    future.push_back(std::move(next));
  }
  return future;
}

}  // namespace tautband
