// The checks on everything that comes in from Python. The core itself trusts its callers.
#pragma once

#include <nanobind/eigen/dense.h>
#include <nanobind/nanobind.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/vector.h>

#include <stdexcept>

#include "robots/robot.hpp"

namespace tautband::bindings {

namespace nb = nanobind;
using namespace nb::literals;

using Points = Eigen::Matrix<double, Eigen::Dynamic, 3, Eigen::RowMajor>;
using Rows = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;
using Triangles = Eigen::Matrix<int64_t, Eigen::Dynamic, 3, Eigen::RowMajor>;
using Indices = Eigen::Matrix<int64_t, Eigen::Dynamic, 1>;
using Unlocked = nb::call_guard<nb::gil_scoped_release>;

constexpr double kLargest = 1e7;

// Raises ValueError unless `holds`.
inline void require(bool holds, const char* expectation) {
  if (!holds) throw std::invalid_argument(expectation);
}

template <class Values>
const Values& finite(const Values& values) {
  require((values.array().abs() <= kLargest).all(), "numbers must be finite and at most 1e7");
  return values;
}

inline double positive(double value) {
  require(value > 0 && value <= kLargest, "a size must be positive and at most 1e7");
  return value;
}

inline double non_negative(double value) { return value == 0 ? 0 : positive(value); }

// The time that a motion check can take grows as the ball shrinks.
inline double ball_radius(double value) {
  require(value >= 1e-4, "a radius or clearance must be at least 0.1 mm");
  return positive(value);
}

inline Box box_from(const Vec3& min, const Vec3& max) {
  require((finite(min).array() <= finite(max).array()).all(), "max must not be below min");
  return {min, max};
}

inline Polyline polyline_from(const Points& points, int at_least) {
  if (points.rows() < at_least) {
    throw std::invalid_argument("at least " + std::to_string(at_least) + " points are needed");
  }
  Polyline line(finite(points).rows());
  for (size_t i = 0; i < line.size(); ++i) line[i] = points.row(i);
  return line;
}

inline Points points_from(const Polyline& line) {
  Points points(line.size(), 3);
  for (size_t i = 0; i < line.size(); ++i) points.row(i) = line[i];
  return points;
}

inline std::vector<Triangle> triangles_from(const Triangles& rows, int64_t vertex_count) {
  require((rows.array() >= 0 && rows.array() < vertex_count).all(), "a triangle names no vertex");
  std::vector<Triangle> triangles;
  for (const auto& row : rows.rowwise())
    triangles.push_back({int(row[0]), int(row[1]), int(row[2])});
  return triangles;
}

inline Config config_from(const Robot& robot, const Eigen::Ref<const Eigen::VectorXd>& values) {
  require(values.size() == robot.dimension(),
          "a configuration has the wrong length for this robot");
  return finite(values);
}

inline Config config_from(const Robot& robot, const std::vector<double>& values) {
  return config_from(robot, Eigen::Map<const Eigen::VectorXd>(values.data(), values.size()));
}

void bind_scene(nb::module_& module);
void bind_task_error(nb::module_& module);
void bind_planner(nb::module_& module);
void bind_arms(nb::module_& module);
void bind_grippers(nb::module_& module);

}  // namespace tautband::bindings
