// The controller's last stage for free grippers: the paper's ObstacleRepulsion, then the limits.
#pragma once

#include "geometry/scene.hpp"

namespace tautband {

using Twist = Eigen::Matrix<double, 6, 1>;  // translation [m] and rotation [rad], world frame

struct Pose {
  Vec3 position;
  Eigen::Quaterniond orientation;
};

struct GripperMotion {
  const Scene* scene;
  Box bounds;        // for the centres
  double radius;     // of a gripper
  double repulsion;  // the paper's β [1/m]
  double margin;     // the gap at which repulsion takes over wholly

  // Where the grippers get to if they try `twists`. None moves more than `step`, or touches an
  // obstacle or the other.
  std::array<Pose, 2> apply(std::array<Pose, 2> poses, const std::array<Twist, 2>& twists,
                            double step) const;

 private:
  Twist repelled(const Vec3& position, const Twist& twist, double step) const;
  Vec3 limited_step(const Vec3& position, const Vec3& shift, const Vec3& other, double step) const;
};

}  // namespace tautband
