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

// Returns the matrix whose row i is row(i).
template <class Matrix = Rows, class Row>
Matrix stacked(size_t count, int width, Row row) {
  Matrix matrix(count, width);
  for (size_t i = 0; i < count; ++i) matrix.row(i) = row(i);
  return matrix;
}

// Returns function(row) for each row of `matrix`, all of whose numbers must be finite.
template <class Matrix, class Function>
auto from_rows(const Matrix& matrix, Function function) {
  return mapped(finite(matrix).rowwise(), function);
}

inline Polyline polyline_from(const Points& points, int at_least) {
  if (points.rows() < at_least) {
    throw std::invalid_argument("at least " + std::to_string(at_least) + " points are needed");
  }
  return from_rows(points, [](const auto& row) { return Vec3(row); });
}

inline Points points_from(const Polyline& line) {
  return stacked<Points>(line.size(), 3, [&](int i) { return line[i]; });
}

inline std::vector<Triangle> triangles_from(const Triangles& rows, int64_t vertex_count) {
  require((rows.array() >= 0 && rows.array() < vertex_count).all(), "a triangle names no vertex");
  return from_rows(rows, [](auto& row) { return Triangle{int(row[0]), int(row[1]), int(row[2])}; });
}

// Takes an array, a row of one, or a list.
template <class Values>
Config config_from(const Robot& robot, const Values& values) {
  require(int(values.size()) == robot.dimension(), "a configuration has the wrong length");
  return finite(Eigen::Map<const Eigen::VectorXd>(values.data(), values.size()));
}

void bind_scene(nb::module_& module);
void bind_task_error(nb::module_& module);
void bind_planner(nb::module_& module);
void bind_laying(nb::module_& module);
void bind_arms(nb::module_& module);
void bind_grippers(nb::module_& module);
void bind_registration(nb::module_& module);

}  // namespace tautband::bindings
