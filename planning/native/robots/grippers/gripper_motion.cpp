#include "gripper_motion.hpp"

#include <Eigen/LU>

namespace tautband {
namespace {

constexpr double kMetresPerRadian = 0.05;
constexpr double kLeastGap = 1.5 * Scene::kGraze;

}  // namespace

std::array<Pose, 2> GripperMotion::apply(std::array<Pose, 2> poses,
                                         const std::array<Twist, 2>& twists, double step) const {
  for (const int gripper : {0, 1}) {
    auto& [position, orientation] = poses[gripper];
    const Twist twist = repelled(position, twists[gripper], step);
    position = limited_step(position, twist.head<3>(), poses[1 - gripper].position, step);
    const Eigen::AngleAxisd turn(twist.tail<3>().norm(), twist.tail<3>().normalized());
    orientation = (turn * orientation).normalized();
  }
  return poses;
}

Twist GripperMotion::repelled(const Vec3& position, const Twist& twist, double step) const {
  const Proximity nearest = scene->proximity(position);
  const double gamma = std::exp(-repulsion * std::max(nearest.distance - radius - margin, 0.0));
  Eigen::Matrix<double, 3, 6> jacobian;  // of the gripper's point nearest to the obstacle
  for (int axis = 0; axis < 3; ++axis) {
    jacobian.col(axis) = Vec3::Unit(axis);
    jacobian.col(3 + axis) = Vec3::Unit(axis).cross(-radius * nearest.normal);
  }
  const Eigen::Matrix<double, 6, 3> inverse =
      jacobian.transpose() * (jacobian * jacobian.transpose()).inverse();
  Twist escape = inverse * nearest.normal;
  escape *= step / std::hypot(escape.head<3>().norm(), kMetresPerRadian * escape.tail<3>().norm());
  return twist + gamma * (escape - inverse * (jacobian * twist));
}

// Repulsion heeds only the nearest obstacle, and a rollout's long step can outrun it.
Vec3 GripperMotion::limited_step(const Vec3& position, const Vec3& shift, const Vec3& other,
                                 double step) const {
  const Box allowed = Box(bounds).extend(position);
  const Vec3 desired =
      (position + clamp_norm(shift, step)).cwiseMax(allowed.min()).cwiseMin(allowed.max());
  const auto clear = scene->push_out(desired, radius + kLeastGap);
  if (!clear) return position;
  const Vec3 aim = position + clamp_norm(*clear - position, step);
  const bool apart = (aim - other).norm() >= std::min(2 * radius, (position - other).norm());
  return apart && scene->ball_can_move(position, aim, radius) ? aim : position;
}

}  // namespace tautband
