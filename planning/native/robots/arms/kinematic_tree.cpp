#include "kinematic_tree.hpp"

#include <cmath>
#include <stdexcept>

namespace tautband {
namespace {

Transform at_offset(const LinkJoint& joint) {
  const Vec3 axis = joint.axis.normalized();
  if (joint.slides) return joint.origin * Eigen::Translation3d(joint.offset * axis);
  return joint.origin * Eigen::AngleAxisd(joint.offset, axis);
}

// Not Quaternion::FromTwoVectors, whose SVD is very slow to compile.
Transform with_z_along(const Vec3& axis) {
  const Vec3 z = axis.normalized(), x = z.unitOrthogonal();
  Transform frame = Transform::Identity();
  frame.linear() << x, z.cross(x), z;
  return frame;
}

}  // namespace

KinematicTree::KinematicTree(const std::vector<LinkJoint>& links, Joints lower, Joints upper)
    : bodies_{{0, Transform::Identity(), false, -1, 0}},
      lower_(std::move(lower)),
      upper_(std::move(upper)) {
  if (lower_.size() != upper_.size() || !(lower_.array() <= upper_.array()).all()) {
    throw std::invalid_argument("each variable needs a lower limit and an upper one above it");
  }
  for (const LinkJoint& joint : links) {
    if (joint.parent >= this->links() || joint.variable >= variables()) {
      throw std::invalid_argument("a link must follow its parent, and its variable must exist");
    }
    if (!at_offset(joint).matrix().allFinite() || !std::isfinite(joint.multiplier) ||
        joint.axis.isZero()) {
      throw std::invalid_argument("a joint's numbers must be finite, and its axis not zero");
    }
    Mount mount = joint.parent < 0 ? Mount{0, Transform::Identity()} : mounts_[joint.parent];
    mount.link_in_body = mount.link_in_body * at_offset(joint);
    if (joint.variable >= 0) {
      const Transform upright = with_z_along(joint.axis);
      bodies_.push_back({mount.body, mount.link_in_body * upright, joint.slides, joint.variable,
                         joint.multiplier});
      mount = {static_cast<int>(bodies_.size()) - 1, upright.inverse()};
    }
    mounts_.push_back(mount);
  }
}

KinematicTree::Poses KinematicTree::forward_kinematics(const Joints& q) const {
  if (q.size() != variables() || !q.allFinite()) {
    throw std::invalid_argument("expected " + std::to_string(variables()) +
                                " finite joint positions");
  }
  Poses poses(bodies_.size());
  poses[0].setIdentity();
  for (size_t i = 1; i < bodies_.size(); ++i) {
    const Body& body = bodies_[i];
    const double position = body.multiplier * q[body.variable];
    auto& frame = poses[i].matrix();
    frame.noalias() = poses[body.parent].matrix() * body.origin.matrix();
    if (body.slides) {
      frame.col(3) += position * frame.col(2);
    } else {
      const double cos = std::cos(position), sin = std::sin(position);
      const Eigen::Vector4d x = frame.col(0), y = frame.col(1);
      frame.col(0) = cos * x + sin * y;
      frame.col(1) = cos * y - sin * x;
    }
  }
  return poses;
}

Transform KinematicTree::link_pose(const Poses& poses, int link) const {
  return poses[mount(link).body] * mount(link).link_in_body;
}

Jacobian KinematicTree::jacobian(const Poses& poses, int body, const Vec3& point) const {
  Jacobian jacobian = Jacobian::Zero(6, variables());
  for (int i = body; i != 0; i = bodies_[i].parent) {
    const Vec3 axis = bodies_[i].multiplier * poses[i].linear().col(2);
    auto column = jacobian.col(bodies_[i].variable);
    if (bodies_[i].slides) {
      column.head<3>() += axis;
    } else {
      column.head<3>() += axis.cross(point - poses[i].translation());
      column.tail<3>() += axis;
    }
  }
  return jacobian;
}

int KinematicTree::common_ancestor(int a, int b) const {
  while (a != b) {
    int& later = a > b ? a : b;
    later = bodies_[later].parent;
  }
  return a;
}

int KinematicTree::joints_between(int a, int b) const {
  const int ancestor = common_ancestor(a, b);
  int count = 0;
  for (const int end : {a, b}) {
    for (int i = end; i != ancestor; i = bodies_[i].parent) ++count;
  }
  return count;
}

Joints KinematicTree::motion_bounds(int body, Vec3 centre, double radius, int ancestor) const {
  Joints bounds = Joints::Zero(variables());
  // At each joint the ball grows to hold everywhere that the joint can take it.
  for (int i = body; i != ancestor; i = bodies_[i].parent) {
    const Body& joint = bodies_[i];
    const double gain = std::abs(joint.multiplier);
    if (joint.slides) {
      const double lower = lower_[joint.variable], upper = upper_[joint.variable];
      centre.z() += joint.multiplier * (lower + upper) / 2;
      radius += gain * (upper - lower) / 2;
      bounds[joint.variable] += gain;
    } else {
      radius += centre.head<2>().norm();
      centre.head<2>().setZero();
      bounds[joint.variable] += gain * radius;
    }
    centre = joint.origin * centre;
  }
  return bounds;
}

}  // namespace tautband
