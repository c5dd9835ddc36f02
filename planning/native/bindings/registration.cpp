#include "registration/registration.hpp"

#include "convert.hpp"

namespace tautband::bindings {
namespace {

using WeightedPoints = Eigen::Matrix<double, Eigen::Dynamic, 4, Eigen::RowMajor>;

Cloud cloud_from(const WeightedPoints& rows) {
  require((rows.col(3).array() >= 0).all(), "a weight must not be negative");
  return from_rows(rows,
                   [](const auto& row) { return WeightedPoint{{row[0], row[1], row[2]}, row[3]}; });
}

Polyline nodes_from(const Registration& registration, const Points& points) {
  require(points.rows() == registration.size(), "give a point for each node");
  return polyline_from(points, 2);
}

}  // namespace

void bind_registration(nb::module_& module) {
  module.def(
      "voxel_cloud",
      [](const Picture<float>& depth, const Picture<uint8_t>& mask, const Eigen::Vector4d& pinhole,
         double voxel) {
        require(depth.rows() == mask.rows() && depth.cols() == mask.cols(),
                "the depth and the mask must have one size");
        positive(finite(pinhole).head<2>().minCoeff());
        const Cloud cloud = voxel_cloud(depth, mask, pinhole, positive(voxel));
        return stacked<WeightedPoints>(cloud.size(), 4, [&](int i) {
          const auto& [position, weight] = cloud[i];
          return Eigen::Vector4d(position.x(), position.y(), position.z(), weight);
        });
      },
      "depth"_a, "mask"_a, "pinhole"_a, "voxel"_a, Unlocked(),
      "Lift the masked pixels through `pinhole` (fx, fy, cx, cy), and average those in each cube "
      "of side `voxel` [m]. A row is x, y, z [m] and the area that its pixels cover [m²].");

  nb::class_<RegistrationSettings>(module, "RegistrationSettings")
      .def(
          "__init__",
          [](RegistrationSettings* self, double reach, double stretch, double compression,
             double shear, double bending, double coherence, double rigidity, double inertia,
             int rounds) {
            new (self) RegistrationSettings{
                positive(reach),        non_negative(stretch), non_negative(compression),
                non_negative(shear),    non_negative(bending), non_negative(coherence),
                non_negative(rigidity), positive(inertia),     rounds};
          },
          "reach"_a, "stretch"_a, "compression"_a, "shear"_a, "bending"_a, "coherence"_a,
          "rigidity"_a, "inertia"_a, "rounds"_a);

  nb::class_<Registration>(module, "Registration", "Fits a rope or a cloth to a point cloud.")
      .def(
          "__init__",
          [](Registration* self, int columns, int rows, const Eigen::Vector2d& spacing,
             double radius) {
            require(columns >= 2 && rows >= 1 && double(columns) * rows <= 1e4,
                    "a grid needs 2 columns and a row, and may have 10,000 nodes");
            positive(finite(spacing).minCoeff());
            new (self) Registration({columns, rows}, spacing, non_negative(radius));
          },
          "columns"_a, "rows"_a, "spacing"_a, "radius"_a)
      .def(
          "fit",
          [](const Registration& self, const Points& nodes, const Points& predicted,
             const WeightedPoints& cloud, const WeightedPoints& anchors,
             const RegistrationSettings& settings) {
            require(anchors.rows() == self.size(), "give an anchor for each node");
            return points_from(self.fit(nodes_from(self, nodes), nodes_from(self, predicted),
                                        cloud_from(cloud), cloud_from(anchors), settings));
          },
          "nodes"_a, "predicted"_a, "cloud"_a, "anchors"_a, "settings"_a, Unlocked(),
          "Move `nodes` (K, 3) [m] onto `cloud` (N, 4), each drawn to its row of `anchors` (K, 4). "
          "The fourth columns are weights.")
      .def(
          "distances",
          [](const Registration& self, const Points& nodes, const WeightedPoints& cloud) {
            const auto found = self.distances(nodes_from(self, nodes), cloud_from(cloud));
            return Eigen::VectorXd(Eigen::Map<const Eigen::VectorXd>(found.data(), found.size()));
          },
          "nodes"_a, "cloud"_a, Unlocked(),
          "How far each point is from the rope's centre line, or from the cloth (N,) [m].");
}

}  // namespace tautband::bindings
