// Inverse kinematics by damped least squares (Levenberg-Marquardt with a fixed damping).
#include <utility>

#include "arms.hpp"

namespace tautband {
namespace {

constexpr double kMaxShift = 0.15;  // m in one iteration, within which the arms are nearly linear
constexpr double kDamping = 0.05;
constexpr double kTurnLever = 0.2;  // m/rad, between errors of orientation and of position
constexpr double kRoom = 4;         // clearances beyond the clearance, that are aimed for
constexpr double kFading = 0.8;     // of the secondary tasks' weight, an iteration
constexpr double kFaded = 0.005;    // a weight that no longer matters beside the damping

// Minimises |A x − b|² + kDamping² |x|², as x = Aᵀ (A Aᵀ + kDamping² I)⁻¹ b: there are mostly fewer
// rows than joints.
class DampedLeastSquares {
 public:
  // Adds the cost w² (a · x − b)². Rows beyond the capacity wait for a later iteration.
  void add(const Config& a, double b, double w) {
    if (size_ == kMaxRows) return;
    rows_[size_] = w * a;
    targets_[size_++] = w * b;
  }

  // Takes x[i] out of the problem, at `value`.
  void fix(int i, double value) {
    for (int row = 0; row < size_; ++row) targets_[row] -= value * std::exchange(rows_[row][i], 0);
  }

  // By Cholesky's factor, written out: at this size Eigen's takes several times as long.
  Config solution() const {
    double factor[kMaxRows][kMaxRows], inverse_pivots[kMaxRows], y[kMaxRows];
    for (int i = 0; i < size_; ++i) {
      y[i] = targets_[i];
      for (int j = 0; j <= i; ++j) {
        double entry = rows_[i].dot(rows_[j]);
        for (int k = 0; k < j; ++k) entry -= factor[i][k] * factor[j][k];
        if (j == i) {
          inverse_pivots[i] = 1 / std::sqrt(entry + kDamping * kDamping);
        } else {
          factor[i][j] = entry * inverse_pivots[j];
          y[i] -= factor[i][j] * y[j];
        }
      }
      y[i] *= inverse_pivots[i];
    }
    Config x = Config::Zero(rows_[0].size());
    for (int i = size_ - 1; i >= 0; --i) {
      y[i] *= inverse_pivots[i];
      for (int j = 0; j < i; ++j) y[j] -= factor[i][j] * y[i];
      x += y[i] * rows_[i];
    }
    return x;
  }

 private:
  static constexpr int kMaxRows = 48;
  Config rows_[kMaxRows];
  double targets_[kMaxRows];
  int size_ = 0;
};

// The axis times 2 sin(angle / 2): nearly the rotation vector, and it needs no arctangent.
Vec3 chord_of(const Eigen::Matrix3d& rotation) {
  const Eigen::Quaterniond turn(rotation);
  return std::copysign(2.0, turn.w()) * turn.vec();
}

}  // namespace

// The tips' orientation and the links' clearance are secondary tasks whose weight fades, so they
// choose among the solutions without standing in the way of one.
std::optional<Joints> Arms::solve(Joints q, const Tips& targets, const Eigen::Matrix3d& turn,
                                  const IkSettings& settings) const {
  constexpr int kPatience = 6;  // iterations in which the error must fall by a fifth
  const KinematicTree& tree = model_.tree();
  const Config per_config = weights_.cwiseInverse();  // The unknown is the config's change.
  double secondary = settings.secondary_weight, least_error = kInfinity;
  for (int iteration = 0, stalled = 0; iteration < settings.iterations;
       ++iteration, secondary *= kFading) {
    DampedLeastSquares step;
    const auto add = [&](const auto& gradient, double change, double weight) {
      step.add(gradient.cwiseProduct(per_config), change, weight);
    };
    const auto poses = tree.forward_kinematics(q);
    double miss = 0, breach = 0;
    bool within_limits = true;
    for (int tip : {0, 1}) {
      const Transform pose = tree.link_pose(poses, tip_links_[tip]);
      const Jacobian jacobian =
          tree.jacobian(poses, tree.mount(tip_links_[tip]).body, pose.translation());
      const Vec3 error = targets[tip] - pose.translation();
      miss = std::max(miss, error.norm());
      within_limits &= is_within_limits(tip, pose);
      const Vec3 shift = clamp_norm(error, kMaxShift);
      for (int axis = 0; axis < 3; ++axis) add(jacobian.row(axis).transpose(), shift[axis], 1);

      const Eigen::Matrix3d to_home = home_rotations_[tip] * pose.linear().transpose();
      // With no orientation to seek, the first step keeps the tip's, or the light wrists would
      // twist.
      const bool steadies = settings.secondary_weight == 0 && iteration == 0;
      if (secondary > kFaded || steadies) {
        const Vec3 spin = clamp_norm(secondary * chord_of(turn * to_home), kMaxShift / kTurnLever);
        for (int axis = 0; axis < 3; ++axis) {
          add(jacobian.row(3 + axis).transpose(), spin[axis],
              (steadies ? 1 : secondary) * kTurnLever);
        }
      }
      const Vec3 back = chord_of(to_home);
      if (const double excess = back.norm() - easy_chord_; excess > 0) {
        add(jacobian.bottomRows<3>().transpose().lazyProduct(back.normalized()),
            std::min(excess, kMaxShift / kTurnLever), kTurnLever);
        breach = std::max(breach, kTurnLever * excess);
      }
    }
    const bool arrived = miss < settings.accuracy && within_limits;
    if (arrived && (!settings.collision_free || model_.is_free(q))) return q;

    // Far from the targets, the links may pass through anything.
    if (settings.collision_free && miss < kMaxShift) {
      const double room = settings.least_room + secondary * kRoom;
      for (const DistanceResult& near : model_.distances(q, 0, room)) {
        add(near.gradient, std::min((1 + room) * near.clearance - near.gap, kMaxShift), 1);
        breach = std::max(breach, near.clearance - near.gap);
      }
    }

    // Most attempts that fail are in a local minimum long before their last iteration.
    if (miss + breach < 0.8 * least_error || secondary > 0.1) {
      least_error = miss + breach;
      stalled = 0;
    } else if (++stalled == kPatience) {
      break;
    }

    // A joint that would pass its limit stops there, and the others do its share.
    Config change = step.solution();
    const Config allowed = change.cwiseMax((lower_ - q).cwiseProduct(weights_))
                               .cwiseMin((upper_ - q).cwiseProduct(weights_));
    if (allowed != change) {
      const Config stopped = (allowed.array() != change.array()).select(allowed, 0);
      for (int i = 0; i < q.size(); ++i) {
        if (allowed[i] != change[i]) step.fix(i, allowed[i]);
      }
      change = stopped + step.solution();
    }
    q = (q + change.cwiseProduct(per_config)).cwiseMax(lower_).cwiseMin(upper_);
  }
  return std::nullopt;
}

}  // namespace tautband
