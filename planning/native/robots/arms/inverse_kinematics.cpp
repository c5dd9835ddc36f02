#include "arms.hpp"

namespace tautband {
namespace {

constexpr double kMaxPull = 0.15;  // m in one iteration, within which the arms are nearly linear
constexpr double kDamping = 0.05;
constexpr double kTurnLever = 0.2;  // m/rad, between errors of orientation and of position
constexpr double kRoom = 4;         // clearances beyond the clearance, that are wished for
constexpr double kFading = 0.8;     // of the wishes, an iteration

// The normal equations of a weighted least-squares problem in the joints' change. Plain loops,
// since Eigen's kernels for large matrices take long to compile and gain nothing at this size.
struct LeastSquares {
  Eigen::MatrixXd normal;
  Joints pull;

  // That `rate` times the change be `amount`.
  void ask(const Config& rate, double amount, double weight) {
    for (int i = 0; i < rate.size(); ++i) {
      if (rate[i] != 0) normal.col(i) += weight * weight * rate[i] * rate;
    }
    pull += weight * weight * amount * rate;
  }

  // Gaussian elimination, which needs no pivots as `normal` is positive definite and symmetric.
  Joints solution() const {
    Eigen::MatrixXd rows = normal;  // Kept in its columns.
    Joints x = pull;
    const int size = x.size();
    for (int i = 0; i < size; ++i) {
      for (int j = i + 1; j < size; ++j) {
        const double share = rows(j, i) / rows(i, i);
        for (int k = j; k < size; ++k) rows(k, j) -= share * rows(k, i);
        x[j] -= share * x[i];
      }
    }
    for (int i = size - 1; i >= 0; --i) {
      for (int k = i + 1; k < size; ++k) x[i] -= rows(k, i) * x[k];
      x[i] /= rows(i, i);
    }
    return x;
  }
};

}  // namespace

// Damped least squares. The tips' orientation and room round the links are wishes that fade, so
// they choose among the solutions without standing in the way of one.
std::optional<Joints> Arms::solve(Joints q, const Tips& targets, const Eigen::Matrix3d& turn,
                                  const Effort& effort) const {
  const KinematicTree& tree = model_.tree();
  double wish = effort.wish;
  for (int iteration = 0; iteration < effort.iterations; ++iteration, wish *= kFading) {
    LeastSquares step{(kDamping * weights_).cwiseAbs2().asDiagonal(), Joints::Zero(q.size())};
    const auto poses = tree.place(q);
    double miss = 0;
    for (int tip : {0, 1}) {
      const Transform pose = tree.link_pose(poses, tip_links_[tip]);
      const Jacobian jacobian =
          tree.jacobian(poses, tree.mount(tip_links_[tip]).body, pose.translation());
      const Vec3 error = targets[tip] - pose.translation();
      miss = std::max(miss, error.norm());
      const Vec3 shift = error * kMaxPull / std::max(error.norm(), kMaxPull);

      const auto capped = [](double angle) { return std::min(angle, kMaxPull / kTurnLever); };
      const Eigen::Matrix3d to_home = home_rotations_[tip] * pose.linear().transpose();
      const Eigen::AngleAxisd wished(turn * to_home), back(to_home);
      const Vec3 spin = wished.axis() * capped(wish * wished.angle());
      for (int axis = 0; axis < 3; ++axis) {
        step.ask(jacobian.row(axis), shift[axis], 1);
        step.ask(jacobian.row(3 + axis), spin[axis], wish * kTurnLever);
      }
      if (const double excess = back.angle() - 0.95 * limits_.max_turn; excess > 0) {
        step.ask(jacobian.bottomRows<3>().transpose().lazyProduct(back.axis()), capped(excess),
                 kTurnLever);
      }
    }
    if (miss < effort.accuracy && is_within_limits(q) && (!effort.free || model_.is_free(q)))
      return q;

    // Far from the targets, the links may pass through anything.
    if (effort.free && miss < kMaxPull) {
      const double room = 0.5 + wish * kRoom;
      for (const Approach& near : model_.approaches(q, 0, room)) {
        const double lack = (1 + room) * near.clearance - near.gap;
        step.ask(near.gradient, std::min(lack, kMaxPull), 1);
      }
    }

    // A joint that would pass its limit stops there, and the others do its share.
    Joints change = step.solution();
    const Joints allowed = change.cwiseMax(lower_ - q).cwiseMin(upper_ - q);
    if (allowed != change) {
      const Joints stiffness = 1e6 * (allowed.array() != change.array()).cast<double>();
      step.normal.diagonal() += stiffness;
      step.pull += stiffness.cwiseProduct(allowed);
      change = step.solution();
    }
    q = (q + change).cwiseMax(lower_).cwiseMin(upper_);
  }
  return std::nullopt;
}

}  // namespace tautband
