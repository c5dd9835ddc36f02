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

double length(const Polyline& line);

// `count` (at least 2) points spaced evenly along `line`, its ends included.
Polyline resample(const Polyline& line, int count);

double distance_to_segment(const Vec3& point, const Vec3& a, const Vec3& b);

}  // namespace tautband
