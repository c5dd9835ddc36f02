// Inverse kinematics by damped least squares (Levenberg-Marquardt with a fixed damping).
#include <Eigen/Cholesky>

#include "arms.hpp"

namespace tautband {
namespace {

constexpr double kMaxShift = 0.15;  // m in one iteration, within which the arms are nearly linear
constexpr double kDamping = 0.05;
constexpr double kTurnLever = 0.2;  // m/rad, between errors of orientation and of position
constexpr double kRoom = 4;         // clearances beyond the clearance, that are aimed for
constexpr double kFading = 0.8;     // of the secondary tasks' weight, an iteration

// The normal equations H Δq = g of a weighted least-squares problem in the joints' change Δq.
struct NormalEquations {
  Eigen::MatrixXd H;
  Joints g;

  // Adds the cost w² (a · Δq − b)².
  void add(const Config& a, double b, double w) {
    for (int i = 0; i < a.size(); ++i) {
      if (a[i] != 0) H.col(i) += w * w * a[i] * a;
    }
    g += w * w * b * a;
  }

  Joints solution() const { return H.ldlt().solve(g); }
};

}  // namespace

// The tips' orientation and the links' clearance are secondary tasks whose weight fades, so they
// choose among the solutions without standing in the way of one.
std::optional<Joints> Arms::solve(Joints q, const Tips& targets, const Eigen::Matrix3d& turn,
                                  const IkSettings& settings) const {
  const KinematicTree& tree = model_.tree();
  double secondary = settings.secondary_weight;
  for (int iteration = 0; iteration < settings.iterations; ++iteration, secondary *= kFading) {
    NormalEquations step{(kDamping * weights_).cwiseAbs2().asDiagonal(), Joints::Zero(q.size())};
    const auto poses = tree.forward_kinematics(q);
    double miss = 0;
    for (int tip : {0, 1}) {
      const Transform pose = tree.link_pose(poses, tip_links_[tip]);
      const Jacobian jacobian =
          tree.jacobian(poses, tree.mount(tip_links_[tip]).body, pose.translation());
      const Vec3 error = targets[tip] - pose.translation();
      miss = std::max(miss, error.norm());
      const Vec3 shift = clamp_norm(error, kMaxShift);

      const auto capped = [](double angle) { return std::min(angle, kMaxShift / kTurnLever); };
      const Eigen::Matrix3d to_home = home_rotations_[tip] * pose.linear().transpose();
      const Eigen::AngleAxisd desired(turn * to_home), back(to_home);
      const Vec3 spin = desired.axis() * capped(secondary * desired.angle());
      for (int axis = 0; axis < 3; ++axis) {
        step.add(jacobian.row(axis), shift[axis], 1);
        step.add(jacobian.row(3 + axis), spin[axis], secondary * kTurnLever);
      }
      if (const double excess = back.angle() - 0.95 * limits_.max_turn; excess > 0) {
        step.add(jacobian.bottomRows<3>().transpose().lazyProduct(back.axis()), capped(excess),
                 kTurnLever);
      }
    }
    const bool arrived = miss < settings.accuracy && is_within_limits(q);
    if (arrived && (!settings.collision_free || model_.is_free(q))) return q;

    // Far from the targets, the links may pass through anything.
    if (settings.collision_free && miss < kMaxShift) {
      const double room = 0.5 + secondary * kRoom;
      for (const DistanceResult& near : model_.distances(q, 0, room)) {
        const double lack = (1 + room) * near.clearance - near.gap;
        step.add(near.gradient, std::min(lack, kMaxShift), 1);
      }
    }

    // A joint that would pass its limit stops there, and the others do its share.
    Joints change = step.solution();
    const Joints allowed = change.cwiseMax(lower_ - q).cwiseMin(upper_ - q);
    if (allowed != change) {
      const Joints stiffness = 1e6 * (allowed.array() != change.array()).cast<double>();
      step.H.diagonal() += stiffness;
      step.g += stiffness.cwiseProduct(allowed);
      change = step.solution();
    }
    q = (q + change).cwiseMax(lower_).cwiseMin(upper_);
  }
  return std::nullopt;
}

}  // namespace tautband
