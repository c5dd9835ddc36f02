#include "kinematic_tree.hpp"

#include <cmath>
#include <stdexcept>

#include "simd.hpp"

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

struct SineAndCosine {
  double sin, cos;
};

// By Taylor's series for half the angle, good to about 1e-15 within a few turns. The C library's
// cannot be vectorised, and rounds differently on different processors.
__attribute__((always_inline)) inline SineAndCosine sine_and_cosine(double angle) {
  constexpr double kTurn = 2 * EIGEN_PI, kRounder = 0x1.8p52;
  const double half = (angle - (angle * (1 / kTurn) + kRounder - kRounder) * kTurn) / 2;
  const double square = half * half;
  double sin = 1, cos = 1;
#pragma GCC unroll 10
  for (int n = 20; n > 0; n -= 2) {
    sin = 1 - square * (1.0 / (n * (n + 1))) * sin;
    cos = 1 - square * (1.0 / (n * (n - 1))) * cos;
  }
  sin *= half;
  return {2 * sin * cos, (cos - sin) * (cos + sin)};
}

TAUTBAND_VECTORISED
void sines_and_cosines(const double* angles, int count, double* sines, double* cosines) {
#pragma omp simd
  for (int i = 0; i < count; ++i) {
    const SineAndCosine both = sine_and_cosine(angles[i]);
    sines[i] = both.sin;
    cosines[i] = both.cos;
  }
}

// Sets `child` to `parent` times `origin` (4 by 4, by columns), turned about its z and shifted
// along it.
TAUTBAND_VECTORISED
void pose_child(const PoseLanes& parent, const double* __restrict origin, const double* sin,
                const double* cos, const double* shift, PoseLanes& __restrict child) {
  for (int row = 0; row < 3; ++row) {
    const auto& from = parent.entries[row];
    auto& to = child.entries[row];
#pragma omp simd
    for (int i = 0; i < kLanes; ++i) {
      const double a = from[0][i], b = from[1][i], c = from[2][i];
      const double x = a * origin[0] + b * origin[1] + c * origin[2];
      const double y = a * origin[4] + b * origin[5] + c * origin[6];
      const double z = a * origin[8] + b * origin[9] + c * origin[10];
      to[0][i] = cos[i] * x + sin[i] * y;
      to[1][i] = cos[i] * y - sin[i] * x;
      to[2][i] = z;
      to[3][i] = a * origin[12] + b * origin[13] + c * origin[14] + from[3][i] + shift[i] * z;
    }
  }
}

}  // namespace

KinematicTree::KinematicTree(const std::vector<LinkJoint>& links, Joints lower, Joints upper)
    : bodies_{{0, Transform::Identity(), false, -1, 0}},
      lower_(std::move(lower)),
      upper_(std::move(upper)) {
  if (lower_.size() != upper_.size() || !(lower_.array() <= upper_.array()).all()) {
    throw std::invalid_argument("each variable needs a lower limit and an upper one above it");
  }
  if (variables() > kMaxDimension) throw std::invalid_argument("too many joints");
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
  const int count = bodies_.size();
  thread_local std::vector<double> scratch;
  scratch.resize(3 * count);
  double *positions = scratch.data(), *sines = positions + count, *cosines = sines + count;
  for (int i = 1; i < count; ++i) positions[i] = bodies_[i].multiplier * q[bodies_[i].variable];
  sines_and_cosines(positions + 1, count - 1, sines + 1, cosines + 1);
  Poses poses(count);
  poses[0].setIdentity();
  for (int i = 1; i < count; ++i) {
    const Body& body = bodies_[i];
    auto& frame = poses[i].matrix();
    frame.noalias() = poses[body.parent].matrix() * body.origin.matrix();
    if (body.slides) {
      frame.col(3) += positions[i] * frame.col(2);
    } else {
      const double cos = cosines[i], sin = sines[i];
      const Eigen::Vector4d x = frame.col(0), y = frame.col(1);
      frame.col(0) = cos * x + sin * y;
      frame.col(1) = cos * y - sin * x;
    }
  }
  return poses;
}

void KinematicTree::forward_kinematics(const JointLanes& q, std::vector<PoseLanes>& poses) const {
  poses.resize(bodies_.size());
  poses[0] = {};
  for (int axis = 0; axis < 3; ++axis) std::fill_n(poses[0].entries[axis][axis], kLanes, 1.0);
  // All the sines at once, since each alone is a long chain of dependent steps.
  thread_local Eigen::Matrix<double, Eigen::Dynamic, kLanes, Eigen::RowMajor> scratch;
  const int count = bodies_.size();
  scratch.resize(4 * count, kLanes);
  const auto part = [&, &all = scratch](int i) { return all.middleRows(i * count, count); };
  auto angles = part(0), shifts = part(1), sines = part(2), cosines = part(3);
  for (int i = 1; i < count; ++i) {
    const Body& body = bodies_[i];
    angles.row(i) = (body.slides ? 0 : body.multiplier) * q.row(body.variable);
    shifts.row(i) = (body.slides ? body.multiplier : 0) * q.row(body.variable);
  }
  sines_and_cosines(angles.data() + kLanes, (count - 1) * kLanes, sines.data() + kLanes,
                    cosines.data() + kLanes);
  for (int i = 1; i < count; ++i) {
    pose_child(poses[bodies_[i].parent], bodies_[i].origin.data(), &sines(i, 0), &cosines(i, 0),
               &shifts(i, 0), poses[i]);
  }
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
