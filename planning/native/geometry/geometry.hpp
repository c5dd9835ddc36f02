// Points and polylines. Lengths are metres throughout the core.
#pragma once

#include <Eigen/Core>
#include <Eigen/Geometry>
#include <array>
#include <limits>
#include <vector>

namespace tautband {

using Vec3 = Eigen::Vector3d;
using Box = Eigen::AlignedBox3d;
using Polyline = std::vector<Vec3>;
using Triangle = std::array<int, 3>;

constexpr double kInfinity = std::numeric_limits<double>::infinity();

// Returns function(item) for each of `items`.
template <class Items, class Function>
auto mapped(const Items& items, Function function) {
  std::vector<std::decay_t<decltype(function(*items.begin()))>> results;
  results.reserve(items.end() - items.begin());
  for (const auto& item : items) results.push_back(function(item));
  return results;
}

inline Box padded(const Box& box, double margin) {
  return {box.min().array() - margin, box.max().array() + margin};
}

inline Vec3 clamp_norm(const Vec3& v, double most) { return v * most / std::max(v.norm(), most); }

double length(const Polyline& line);

// Returns `count` (at least 2) points spaced evenly along `line`, its ends included.
Polyline resample(const Polyline& line, int count);

double distance_to_segment(const Vec3& point, const Vec3& a, const Vec3& b);

}  // namespace tautband
