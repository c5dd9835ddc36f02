#include <nanobind/stl/shared_ptr.h>
#include <nanobind/stl/tuple.h>

#include "band/visibility.hpp"
#include "convert.hpp"

namespace tautband::bindings {
namespace {

void bind_solid(nb::module_& module) {
  nb::enum_<Shape>(module, "Shape")
      .value("box", Shape::kBox)
      .value("cylinder", Shape::kCylinder)
      .value("sphere", Shape::kSphere);

  nb::class_<Solid>(module, "Solid")
      .def(
          "__init__",
          [](Solid* self, Shape shape, const Vec3& center, const Eigen::Matrix3d& rotation,
             const Vec3& half_size, const Points& vertices, const Triangles& triangles) {
            new (self) Solid{shape,
                             finite(center),
                             finite(rotation),
                             finite(half_size),
                             polyline_from(vertices, 4),
                             triangles_from(triangles, vertices.rows())};
          },
          "shape"_a, "center"_a, "rotation"_a, "half_size"_a, "vertices"_a, "triangles"_a)
      .def_static(
          "compound",
          [](const std::vector<std::tuple<Points, Triangles>>& surfaces) {
            require(!surfaces.empty(), "a compound needs a piece");
            std::vector<std::pair<Polyline, std::vector<Triangle>>> pieces;
            for (const auto& [vertices, triangles] : surfaces) {
              require(triangles.rows() >= 4, "a piece needs 4 triangles");
              pieces.emplace_back(polyline_from(vertices, 4),
                                  triangles_from(triangles, vertices.rows()));
            }
            return Solid::of(pieces);
          },
          "pieces"_a, Unlocked(),
          "The union of convex surfaces, each vertices (V, 3) [m] and triangles (F, 3).");
}

void bind_band(nb::module_& module) {
  nb::class_<Band>(module, "Band", "The virtual elastic band: a taut line among obstacles.")
      .def(
          "__init__",
          [](Band* self, std::shared_ptr<const Scene> scene, const Points& route) {
            auto band = Band::along(scene, polyline_from(route, 2));
            require(band.has_value(), "the band's route passes through an obstacle");
            new (self) Band(std::move(*band));
          },
          "scene"_a, "route"_a,
          "Pull `route` (N, 3) [m] taut. Inner points may lie a little inside obstacles; "
          "a route that passes through one raises ValueError.")
      .def(
          "dragged",
          [](const Band& band, const Points& ends) {
            require(finite(ends).rows() == 2, "a band has two ends");
            return band.dragged(ends.row(0), ends.row(1));
          },
          "ends"_a,
          "The band after its ends move straight to `ends` (2, 3) [m]; None if one hits an "
          "obstacle.")
      .def(
          "dragged_along",
          [](const Band& start, const Rows& ends) {
            require(finite(ends).cols() == 6, "each row must hold two ends");
            std::vector<Band> bands;
            bands.reserve(ends.rows());
            for (const auto& row : ends.rowwise()) {
              auto band =
                  (bands.empty() ? start : bands.back()).dragged(row.head<3>(), row.tail<3>());
              if (!band) break;
              bands.push_back(std::move(*band));
            }
            return bands;
          },
          "ends"_a,
          "The band after each row of `ends` (N, 6) [m] in turn, up to the first that is blocked.")
      .def(
          "is_similar",
          [](const Band& band, const Band& other, double spacing) {
            return are_similar(band, other, positive(spacing));
          },
          "other"_a, "spacing"_a,
          "Whether the two pass obstacles on the same sides, testing sight every `spacing` [m].")
      .def_prop_ro("length", &Band::length, "[m]")
      .def("material", &Band::material, "bend"_a,
           "The length [m] of an object that follows it, and goes `bend` [m] wide round each "
           "corner.")
      .def_prop_ro("in_contact", &Band::in_contact)
      .def_prop_ro(
          "points", [](const Band& band) { return points_from(band.points()); },
          nb::rv_policy::move, "The ends and the contacts between them (N, 3) [m].");
}

}  // namespace

void bind_scene(nb::module_& module) {
  bind_solid(module);
  nb::class_<Scene>(module, "Scene", "The obstacles.")
      .def(nb::init<std::vector<Solid>>(), "solids"_a, Unlocked())
      .def(
          "distance",
          [](const Scene& scene, const Points& points) {
            Eigen::VectorXd distances(finite(points).rows());
            for (int i = 0; i < points.rows(); ++i) distances[i] = scene.distance(points.row(i));
            return distances;
          },
          "points"_a, "From `points` (N, 3) to the nearest obstacle (N,) [m]; negative inside.")
      .def(
          "proximity",
          [](const Scene& scene, const Vec3& point) {
            const auto [distance, normal, solid] = scene.proximity(finite(point));
            return std::tuple(distance, normal, solid);
          },
          "point"_a, "The nearest obstacle's distance [m], outward normal (3,) and index, or -1.")
      .def(
          "push_out",
          [](const Scene& scene, const Vec3& point, double clearance) {
            return scene.push_out(finite(point), non_negative(clearance));
          },
          "point"_a, "clearance"_a, "A place near `point` with `clearance` [m], or None.")
      .def(
          "ball_can_move",
          [](const Scene& scene, const Vec3& start, const Vec3& end, double radius) {
            return scene.ball_can_move(finite(start), finite(end), ball_radius(radius));
          },
          "start"_a, "end"_a, "radius"_a);
  bind_band(module);
}

}  // namespace tautband::bindings
