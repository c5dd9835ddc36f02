#include "robots/arms/arms.hpp"

#include <nanobind/stl/array.h>
#include <nanobind/stl/function.h>
#include <nanobind/stl/pair.h>

#include <chrono>

#include "band/band.hpp"
#include "convert.hpp"
#include "geometry/scene.hpp"
#include "robots/arms/object_clearance.hpp"

namespace tautband::bindings {
namespace {

Sphere sphere_from(const Eigen::Vector4d& row) { return {row.head<3>(), non_negative(row[3])}; }
Tips tips_from(const Eigen::Vector<double, 6>& row) { return {row.head<3>(), row.tail<3>()}; }

void bind_tree(nb::module_& module) {
  nb::class_<LinkJoint>(module, "LinkJoint")
      .def(
          "__init__",
          [](LinkJoint* self, int parent, const Eigen::Matrix4d& origin, const Vec3& axis,
             bool slides, int variable, double multiplier, double offset) {
            new (self) LinkJoint{
                parent, Transform(finite(origin)), axis, slides, variable, multiplier, offset};
          },
          "parent"_a, "origin"_a, "axis"_a, "slides"_a, "variable"_a, "multiplier"_a, "offset"_a);

  nb::class_<ConvexPiece>(module, "Piece", "A convex piece of a link, in that link's frame.")
      .def(
          "__init__",
          [](ConvexPiece* self, int link, const Points& corners, double skin, const Rows& spheres) {
            require(spheres.rows() > 0 && spheres.cols() == 4, "a piece needs spheres (S, 4)");
            new (self) ConvexPiece{link, polyline_from(corners, 1), non_negative(skin),
                                   from_rows(spheres, sphere_from)};
          },
          "link"_a, "corners"_a, "skin"_a, "spheres"_a);

  nb::class_<KinematicTree>(module, "KinematicTree")
      .def(nb::init<const std::vector<LinkJoint>&, Joints, Joints>(), "links"_a, "lower"_a,
           "upper"_a)
      .def(
          "poses",
          [](const KinematicTree& tree, const Joints& q, const std::vector<int>& links) {
            const auto bodies = tree.forward_kinematics(q);
            Rows poses(links.size(), 7);
            for (size_t i = 0; i < links.size(); ++i) {
              const Transform pose = tree.link_pose(bodies, links[i]);
              poses.row(i) << pose.translation().transpose(),
                  Eigen::Quaterniond(pose.linear()).coeffs().transpose();
            }
            return poses;
          },
          "q"_a, "links"_a, "The positions [m] and quaternions (L, 7) of `links` in the world.")
      .def(
          "jacobians",
          [](const KinematicTree& tree, const Joints& q, const std::vector<int>& links) {
            const auto bodies = tree.forward_kinematics(q);
            Rows rows(6 * links.size(), tree.variables());
            for (size_t i = 0; i < links.size(); ++i) {
              const Vec3 origin = tree.link_pose(bodies, links[i]).translation();
              rows.middleRows<6>(6 * i) = tree.jacobian(bodies, tree.mount(links[i]).body, origin);
            }
            return rows;
          },
          "q"_a, "links"_a, "Each link's linear, then angular, Jacobian in the world (6L, J).")
      .def(
          "always_touching",
          [](const KinematicTree& tree, const std::vector<ConvexPiece>& pieces, const Rows& states,
             int misses) { return always_touching(tree, pieces, states, misses); },
          "pieces"_a, "states"_a, "misses"_a, Unlocked(),
          "Which pairs of links (L, L) touch in all but `misses` of `states` (N, J).");
}

void bind_collisions(nb::module_& module) {
  nb::class_<DistanceResult>(module, "Approach")
      .def_ro("link", &DistanceResult::link)
      .def_ro("other", &DistanceResult::other, "A link, or an obstacle if `with_scene`.")
      .def_ro("with_scene", &DistanceResult::with_scene)
      .def_ro("gap", &DistanceResult::gap, "The distance [m]; negative if they overlap.")
      .def_ro("clearance", &DistanceResult::clearance, "The least gap that counts as free [m].")
      .def_ro("gradient", &DistanceResult::gradient, "The gap's gradient by the joints (J,).");

  nb::class_<CollisionModel>(module, "CollisionModel")
      .def(
          "__init__",
          [](CollisionModel* self, const KinematicTree& tree,
             const std::vector<ConvexPiece>& pieces, const LinkPairs& checked, const Scene& scene,
             double clearance) {
            new (self) CollisionModel(tree, pieces, checked, scene.solids(), clearance);
          },
          "tree"_a, "pieces"_a, "checked"_a, "scene"_a, "clearance"_a, Unlocked())
      .def("is_free", &CollisionModel::is_free, "q"_a)
      .def(
          "are_free",
          [](const CollisionModel& model, const Rows& states) {
            require(finite(states).cols() == model.tree().variables(), "give a column a joint");
            Eigen::VectorX<bool> free(states.rows());
            JointLanes q(states.cols(), kLanes);
            for (int first = 0, count = states.rows(); first < count; first += kLanes) {
              for (int i = 0; i < kLanes; ++i)
                q.col(i) = states.row(std::min(first + i, count - 1));
              const LaneMask lanes = model.free_lanes(q);
              for (int i = 0; i < kLanes && first + i < count; ++i)
                free[first + i] = lanes >> i & 1;
            }
            return free;
          },
          "states"_a, "Which of `states` (N, J) are free (N,), several checked at once.")
      .def(
          "is_free_motion",
          [](const CollisionModel& model, const Joints& start, const Joints& end) {
            return model.is_free_motion(finite(start), finite(end));
          },
          "start"_a, "end"_a)
      .def("least_gap", &CollisionModel::least_gap, "q"_a)
      .def(
          "approaches",
          [](const CollisionModel& model, const Joints& q, double range) {
            return model.distances(q, non_negative(range));
          },
          "q"_a, "range"_a, "The pairs that are less than `range` [m] beyond their clearance.");
}

// Calling Python means waiting for the GIL, which the tick may hold.
std::function<bool()> now_and_then(const std::function<bool()>& cancelled) {
  using Clock = std::chrono::steady_clock;
  return [&cancelled, asked = Clock::now()]() mutable {
    if (Clock::now() - asked < std::chrono::milliseconds(10)) return false;
    const bool answer = cancelled();
    asked = Clock::now();
    return answer;
  };
}

void bind_arm_space(nb::module_& module) {
  nb::class_<Arms, Robot>(module, "Arms")
      .def(
          "__init__",
          [](Arms* self, const CollisionModel& model, std::array<int, 2> tips, const Vec3& min,
             const Vec3& max, const Joints& home, double max_turn, const Joints& start) {
            const ArmLimits limits{box_from(min, max), home, std::min(positive(max_turn), M_PI)};
            new (self) Arms(model, tips, limits, finite(start));
          },
          "model"_a, "tips"_a, "min"_a, "max"_a, "home"_a, "max_turn"_a, "start"_a,
          nb::keep_alive<1, 2>())
      .def_prop_ro("weights", &Arms::weights, "A config is the joints' positions times these (J,).")
      .def_prop_ro("lower", &Arms::lower)
      .def_prop_ro("upper", &Arms::upper)
      .def(
          "solve_poses",
          [](const Arms& arms, const Eigen::VectorXd& guess, const Rows& poses, double tolerance,
             bool near) -> std::optional<Eigen::VectorXd> {
            require(guess.size() == arms.dimension(), "give a position for each joint");
            require(poses.rows() == 2 && poses.cols() == 7, "give two poses");
            require(guess.allFinite() && poses.allFinite() && tolerance > 0, "give finite numbers");
            Tips targets;
            std::array<Eigen::Matrix3d, 2> rotations;
            for (int tip : {0, 1}) {
              targets[tip] = poses.row(tip).head<3>().transpose();
              const Eigen::Vector4d xyzw = poses.row(tip).tail<4>().transpose();
              rotations[tip] = Eigen::Quaterniond(xyzw).normalized().toRotationMatrix();
            }
            const auto q = arms.solve_poses(guess, targets, rotations, tolerance, near);
            return q ? std::optional<Eigen::VectorXd>(*q) : std::nullopt;
          },
          "guess"_a, "poses"_a, "tolerance"_a, "near"_a, Unlocked(),
          "Free joint positions (J,) with the tips at `poses` (2, 7), turned from them by at most "
          "`tolerance` [rad]; or None. A `near` guess keeps its posture.")
      .def(
          "strokes",
          [](const Arms& arms, const Rows& waypoints, const Eigen::Matrix3d& turn, int attempts,
             int enough, double detour, uint64_t seed, const std::function<bool()>& cancelled) {
            require(waypoints.cols() == 6 && waypoints.rows() > 0, "give waypoints of two tips");
            require(enough > 0 && detour >= 1, "`enough` and `detour` must be at least 1");
            Random random(seed);
            const auto paths =
                arms.cartesian_paths(from_rows(waypoints, tips_from), finite(turn), attempts,
                                     enough, detour, random, now_and_then(cancelled));
            return mapped(paths, [&](const std::vector<Config>& path) {
              return stacked(path.size(), arms.dimension(), [&](int i) { return path[i]; });
            });
          },
          "waypoints"_a, "turn"_a, "attempts"_a, "enough"_a, "detour"_a, "seed"_a, "cancelled"_a,
          Unlocked(),
          "Free motions, each (M, J), that take the tips straight through `waypoints` (K, 6) [m]; "
          "none once `cancelled()` is true.");
}

void bind_object_clearance(nb::module_& module) {
  nb::class_<ObjectClearance, Robot>(module, "ObjectClearance")
      .def(
          "__init__",
          [](ObjectClearance* self, const Robot& robot, const Arms& arms, double span, double hang,
             double gap) {
            require(robot.dimension() == arms.dimension(), "`robot` must be these arms");
            const Curtain curtain{non_negative(span), non_negative(hang)};
            new (self) ObjectClearance(robot, arms, curtain, non_negative(gap));
          },
          "robot"_a, "arms"_a, "span"_a, "hang"_a, "gap"_a, nb::keep_alive<1, 2>(),
          nb::keep_alive<1, 3>())
      .def(
          "excuse",
          [](ObjectClearance& self, const Rows& configs, const Band* band) {
            for (int row = 0; row < configs.rows(); ++row) {
              const Config config = config_from(self, configs.row(row));
              const auto [first, last] = self.tips(config);
              self.excuse(config, band ? band->points() : Polyline{first, last});
            }
            return self.excuses();
          },
          "configs"_a, "band"_a.none(),
          "Allow the contacts at `configs` (N, J), with `band` or a straight one. Count all so "
          "far.");

  nb::class_<NodeDistance>(module, "NodeDistance")
      .def_ro("node", &NodeDistance::node)
      .def_ro("gap", &NodeDistance::gap, "[m]; negative inside the link's spheres.")
      .def_ro("away", &NodeDistance::away, "The direction (3,) from the node to the link.")
      .def_ro("gradient", &NodeDistance::gradient, "Of the gap (J,), if the node stays put.");

  module.def(
      "node_distances",
      [](const CollisionModel& model, std::array<int, 2> tips, const Joints& q, const Points& nodes,
         double range) {
        return node_distances(model, tips, q, polyline_from(nodes, 0), non_negative(range));
      },
      "model"_a, "tips"_a, "q"_a, "nodes"_a, "range"_a,
      "The nearest of `nodes` (P, 3) to each link but the hands, if it is within `range` [m].");
}

}  // namespace

void bind_arms(nb::module_& module) {
  bind_tree(module);
  bind_collisions(module);
  bind_arm_space(module);
  bind_object_clearance(module);
}

}  // namespace tautband::bindings
