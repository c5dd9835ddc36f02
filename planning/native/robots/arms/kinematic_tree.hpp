// Forward kinematics and Jacobians of a tree of links.
#pragma once

#include "lanes.hpp"

namespace tautband {

using Transform = Eigen::Isometry3d;
using Joints = Eigen::VectorXd;  // A position for each variable [rad or m].
// Linear, then angular; world frame.
using Jacobian = Eigen::Matrix<double, 6, Eigen::Dynamic, Eigen::RowMajor, 6, kMaxDimension>;

// How a link hangs from its parent. The joint's position is multiplier * q[variable] + offset.
struct LinkJoint {
  int parent;  // An earlier link, or -1 for the world.
  Transform origin;
  Vec3 axis;  // In the link's own frame.
  bool slides;
  int variable;  // -1 if the joint stays at its offset.
  double multiplier;
  double offset;
};

// Links that cannot move against each other are merged into one body, so that a hand of fifty
// links costs no more than a plain one. Body 0 is the world.
class KinematicTree {
 public:
  using Poses = std::vector<Transform>;  // Of each body, in the world.

  struct Mount {
    int body;
    Transform link_in_body;
  };

  // A variable that turns without end has infinite limits.
  KinematicTree(const std::vector<LinkJoint>& links, Joints lower, Joints upper);

  int variables() const { return static_cast<int>(lower_.size()); }
  int links() const { return static_cast<int>(mounts_.size()); }
  const Joints& lower() const { return lower_; }
  const Joints& upper() const { return upper_; }
  const Mount& mount(int link) const { return mounts_.at(link); }

  Poses forward_kinematics(const Joints& q) const;
  void forward_kinematics(const JointLanes& q, std::vector<PoseLanes>& poses) const;
  Transform link_pose(const Poses& poses, int link) const;

  // The geometric Jacobian of the point of `body` that is now at `point` in the world.
  Jacobian jacobian(const Poses& poses, int body, const Vec3& point) const;

  int common_ancestor(int a, int b) const;
  int joints_between(int a, int b) const;

  // For each variable, the farthest that a unit change can move any point of a ball on `body`,
  // as seen from the body `ancestor`, in any configuration [m/rad or m/m].
  Joints motion_bounds(int body, Vec3 centre, double radius, int ancestor = 0) const;

 private:
  // Every body's frame is turned so that its joint's axis is z.
  struct Body {
    int parent;
    Transform origin;
    bool slides;
    int variable;
    double multiplier;
  };

  std::vector<Body> bodies_;
  std::vector<Mount> mounts_;
  Joints lower_, upper_;
};

}  // namespace tautband
