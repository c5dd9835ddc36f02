#include "navigation/task_error.hpp"

#include <nanobind/stl/pair.h>

#include "convert.hpp"

namespace tautband::bindings {
namespace {

template <class Scalar, class Stored>
Eigen::Matrix<Scalar, Eigen::Dynamic, 1> array_from(const std::vector<Stored>& values) {
  using Vector = Eigen::Matrix<Stored, Eigen::Dynamic, 1>;
  return Eigen::Map<const Vector>(values.data(), values.size()).template cast<Scalar>();
}

Polyline object_from(const TaskError& error, const Points& points, const Correspondences& pairs) {
  require(int(pairs.points.size()) == error.target_count(),
          "these are another goal's correspondences");
  return polyline_from(points, *std::max_element(pairs.points.begin(), pairs.points.end()) + 1);
}

}  // namespace

void bind_task_error(nb::module_& module) {
  nb::class_<Correspondences>(module, "Correspondences", "Each array has one entry a target.")
      .def_prop_ro(
          "points", [](const Correspondences& pairs) { return array_from<int64_t>(pairs.points); },
          nb::rv_policy::move, "The object's node that should go there.")
      .def_prop_ro(
          "distances",
          [](const Correspondences& pairs) { return array_from<double>(pairs.distances); },
          nb::rv_policy::move, "How far it has to go [m].")
      .def_prop_ro(
          "covered", [](const Correspondences& pairs) { return array_from<bool>(pairs.covered); },
          nb::rv_policy::move)
      .def_prop_ro(
          "error",
          [](const Correspondences& pairs) {
            double sum = 0;
            for (size_t i = 0; i < pairs.covered.size(); ++i)
              sum += pairs.covered[i] ? 0 : pairs.distances[i];
            return sum;
          },
          "The sum of the uncovered targets' distances [m].");

  nb::class_<TaskError>(module, "TaskError")
      .def(
          "__init__",
          [](TaskError* self, const Scene& scene, const Vec3& min, const Vec3& max, double step,
             const Points& targets, double radial, double vertical, const Indices& matched,
             const Triangles& triangles) {
            require(matched.size() == 0 || matched.size() == targets.rows(),
                    "match one node to each target");
            require((matched.array() >= 0 && matched.array() < kLargest).all(), "no such node");
            new (self)
                TaskError(scene, box_from(min, max), positive(step), polyline_from(targets, 1),
                          {positive(radial), positive(vertical)}, {matched.begin(), matched.end()},
                          triangles_from(triangles, kLargest));
          },
          "scene"_a, "min"_a, "max"_a, "step"_a, "targets"_a, "radial"_a, "vertical"_a, "matched"_a,
          "triangles"_a, nb::keep_alive<1, 2>(), Unlocked())
      .def(
          "correspond",
          [](const TaskError& error, const Points& points,
             const std::optional<Eigen::VectorXd>& uncertainty) {
            const Eigen::VectorXd off = uncertainty.value_or(Eigen::VectorXd::Zero(points.rows()));
            require(off.size() == points.rows() && (finite(off).array() >= 0).all(),
                    "give each node an uncertainty of zero or more");
            return error.correspond(polyline_from(points, error.least_point_count()),
                                    {off.begin(), off.end()});
          },
          "points"_a, "uncertainty"_a = nb::none(),
          "Pair the nodes (P, 3) [m] with the targets, as if each were off by its `uncertainty` "
          "(P,) [m] in the worst direction.")
      .def(
          "correction",
          [](const TaskError& error, const Points& points, const Correspondences& pairs) {
            const Motion motion = error.correction(object_from(error, points, pairs), pairs);
            return std::pair(points_from(motion.displacements), array_from<double>(motion.weights));
          },
          "points"_a, "pairs"_a, "The nodes' desired displacements (P, 3) [m] and weights (P,).")
      .def(
          "roll_out",
          [](const TaskError& error, const Points& points, const Correspondences& pairs,
             int horizon) {
            const Polyline object = object_from(error, points, pairs);
            return mapped(error.roll_out(object, pairs, horizon), points_from);
          },
          "points"_a, "pairs"_a, "horizon"_a,
          "The nodes (P, 3) [m] now, and after each of up to `horizon` lattice steps.");
}

}  // namespace tautband::bindings
