#include "convert.hpp"
#include "robots/grippers/free_grippers.hpp"
#include "robots/grippers/gripper_trajectory.hpp"

namespace tautband::bindings {
namespace {

using Poses = Eigen::Matrix<double, 14, 1>;
using Positions = Eigen::Matrix<double, Eigen::Dynamic, 6, Eigen::RowMajor>;

std::array<Pose, 2> unpacked(const Poses& poses) {
  const auto pose_at = [&](int first) {
    return Pose{finite(poses).segment<3>(first), Eigen::Quaterniond(poses.segment<4>(first + 3))};
  };
  return {pose_at(0), pose_at(7)};
}

Poses packed(const std::array<Pose, 2>& poses) {
  const auto& [a, b] = poses;
  return (Poses() << a.position, a.orientation.coeffs(), b.position, b.orientation.coeffs())
      .finished();
}

std::vector<Config> corners_from(const Positions& rows) {
  return from_rows(rows, [](const auto& row) { return Config(row); });
}

}  // namespace

void bind_grippers(nb::module_& module) {
  nb::class_<FreeGrippers, Robot>(module, "FreeGrippers")
      .def(
          "__init__",
          [](FreeGrippers* self, const Scene& scene, const Vec3& min, const Vec3& max,
             double clearance, double separation, double close_share) {
            new (self) FreeGrippers(scene, {box_from(min, max), ball_radius(clearance),
                                            positive(separation), non_negative(close_share)});
          },
          "scene"_a, "min"_a, "max"_a, "clearance"_a, "separation"_a, "close_share"_a,
          nb::keep_alive<1, 2>());

  nb::class_<GripperMotion>(module, "GripperMotion")
      .def(
          "__init__",
          [](GripperMotion* self, const Scene& scene, const Vec3& min, const Vec3& max,
             double radius, double repulsion, double margin) {
            new (self) GripperMotion{&scene, box_from(min, max), ball_radius(radius),
                                     positive(repulsion), non_negative(margin)};
          },
          "scene"_a, "min"_a, "max"_a, "radius"_a, "repulsion"_a, "margin"_a,
          nb::keep_alive<1, 2>())
      .def(
          "apply",
          [](const GripperMotion& motion, const Poses& poses,
             const Eigen::Matrix<double, 12, 1>& twists, double step) {
            return packed(motion.apply(
                unpacked(poses), {finite(twists).head<6>(), twists.tail<6>()}, positive(step)));
          },
          "poses"_a, "twists"_a, "step"_a,
          "The two poses (14,) after the twists (12,), kept clear.");

  module.def(
      "gripper_trajectory",
      [](const Poses& start, const Positions& path, const Positions& stroke,
         const std::optional<Eigen::Matrix<double, 8, 1>>& turn, double stride, double max_turn) {
        require(path.rows() > 0, "a path has at least its start");
        std::optional<Orientations> ends;
        if (turn)
          ends = {Eigen::Quaterniond(finite(*turn).head<4>()), Eigen::Quaterniond(turn->tail<4>())};
        const auto ticks =
            gripper_trajectory(unpacked(start), corners_from(path), corners_from(stroke), ends,
                               positive(stride), positive(max_turn));
        return stacked(ticks.size(), 14, [&](int tick) { return packed(ticks[tick]); });
      },
      "start"_a, "path"_a, "stroke"_a, "turn"_a.none(), "stride"_a, "max_turn"_a,
      "The two poses for each tick (T, 14), along `path` (N, 6) and then `stroke` (M, 6). "
      "`turn` (8,) has the two quaternions to reach by then.");
}

}  // namespace tautband::bindings
