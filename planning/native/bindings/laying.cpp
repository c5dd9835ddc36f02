#include <nanobind/stl/shared_ptr.h>
#include <nanobind/stl/tuple.h>

#include "convert.hpp"
#include "laying/laying_rule.hpp"

namespace tautband::bindings {
namespace {

using TipRows = Eigen::Matrix<double, 2, 3, Eigen::RowMajor>;

Tips tips_from(const TipRows& rows) { return {finite(rows).row(0), rows.row(1)}; }

TipRows rows_from(const Tips& tips) {
  return (TipRows() << tips[0].transpose(), tips[1].transpose()).finished();
}

double number(double value) { return finite(Eigen::Vector<double, 1>(value))[0]; }

}  // namespace

void bind_laying(nb::module_& module) {
  nb::class_<MaterialLines>(module, "MaterialLines")
      .def(
          "__init__",
          [](MaterialLines* self, const Points& first, const Points& second, double length,
             bool is_rope) {
            require(first.rows() == second.rows(), "the lines must have equally many points");
            new (self) MaterialLines{
                {polyline_from(first, 2), polyline_from(second, 2)}, positive(length), is_rope};
          },
          "first"_a, "second"_a, "length"_a, "is_rope"_a,
          "Each gripper's line of material (N, 3) [m], evenly from depth 0 to `length`.")
      .def(
          "at",
          [](const MaterialLines& lines, double depth) {
            return rows_from(lines.at(number(depth)));
          },
          "depth"_a, "The place (2, 3) [m] of each line's material at `depth`.")
      .def(
          "onwards",
          [](const MaterialLines& lines, double depth) {
            return rows_from(lines.onwards(number(depth)));
          },
          "depth"_a, "The way (2, 3) in which each line goes on from `depth`.")
      .def(
          "bow", [](const MaterialLines& lines, double depth) { return lines.bow(number(depth)); },
          "depth"_a, "How far what is beyond `depth` strays from its chord, seen from above [m].")
      .def_prop_ro("highest", &MaterialLines::highest, "[m]")
      .def_ro("length", &MaterialLines::length, "[m]")
      .def_ro("is_rope", &MaterialLines::is_rope);

  nb::class_<HeldBalls>(module, "HeldBalls")
      .def(
          "__init__",
          [](HeldBalls* self, const Scene& scene, const Points& first, const Points& second,
             double radius, double reach) {
            new (self) HeldBalls{&scene,
                                 {polyline_from(first, 0), polyline_from(second, 0)},
                                 ball_radius(radius),
                                 ball_radius(reach)};
          },
          "scene"_a, "first"_a, "second"_a, "radius"_a, "reach"_a, nb::keep_alive<1, 2>(),
          "Balls at offsets (N, 3) [m] from each tip, all within `reach` of it.")
      .def(
          "can_move",
          [](const HeldBalls& balls, const TipRows& start, const TipRows& end) {
            return balls.can_move(tips_from(start), tips_from(end));
          },
          "start"_a, "end"_a, "Whether they stay clear as the tips (2, 3) [m] go straight.");

  nb::class_<LayingRule>(module, "LayingRule")
      .def(
          "__init__",
          [](LayingRule* self, std::shared_ptr<const Scene> scene, const MaterialLines& lines,
             const HeldBalls& held, const std::optional<Footprint>& footprint, const Vec3& min,
             const Vec3& max, double clearance, double goal_clearance, double step,
             double resolution, double widest, double longest, double bend, double tolerance) {
            require(held.scene == scene.get() && (!footprint || footprint->scene == scene.get()),
                    "all must be in one scene");
            new (self) LayingRule{scene,
                                  lines,
                                  held,
                                  footprint,
                                  box_from(min, max),
                                  ball_radius(clearance),
                                  positive(goal_clearance),
                                  positive(step),
                                  positive(resolution),
                                  positive(widest),
                                  positive(longest),
                                  non_negative(bend),
                                  positive(tolerance)};
          },
          "scene"_a, "lines"_a, "held"_a, "footprint"_a.none(), "min"_a, "max"_a, "clearance"_a,
          "goal_clearance"_a, "step"_a, "resolution"_a, "widest"_a, "longest"_a, "bend"_a,
          "tolerance"_a)
      .def(
          "stroke",
          [](const LayingRule& rule, double touch, double top, double highest,
             double room) -> std::optional<std::tuple<Rows, Eigen::VectorXd, Band>> {
            require(non_negative(top) < 1e4 * rule.step, "the stroke has too many steps");
            const auto made =
                rule.stroke(non_negative(touch), top, non_negative(highest), positive(room));
            if (!made) return std::nullopt;
            const auto row = [&](int i) {
              return rows_from(made->waypoints[i]).reshaped<Eigen::RowMajor>().eval();
            };
            return std::tuple(stacked(made->depths.size(), 6, row),
                              Eigen::VectorXd::Map(made->depths.data(), made->depths.size()).eval(),
                              made->band);
          },
          "touch"_a, "top"_a, "highest"_a, "room"_a, Unlocked(),
          "The tips (K, 6) [m], the contact line's depths (K,) and the first band; or None.");
}

}  // namespace tautband::bindings
