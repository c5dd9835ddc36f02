// What RRT-EB and smoothing need to know of a robot.
#pragma once

#include "search/random.hpp"

namespace tautband {

// A point in the planning space, scaled so that Euclidean distance is the robot's metric and a
// straight line is its motion.
constexpr int kMaxDimension = 32;
using Config = Eigen::Matrix<double, Eigen::Dynamic, 1, 0, kMaxDimension, 1>;

// At most `distance` from `from` on the way to `to`; exactly `to` once that is within reach.
inline Config towards(const Config& from, const Config& to, double distance) {
  const double apart = (to - from).norm();
  return apart <= distance ? to : Config(from + distance / apart * (to - from));
}

// Immutable, so threads may share it.
class Robot {
 public:
  virtual ~Robot() = default;

  virtual int dimension() const = 0;

  // Where the band's two ends are.
  virtual std::array<Vec3, 2> tips(const Config& config) const = 0;

  // Within limits, and clear of the scene and of itself.
  virtual bool is_free(const Config& config) const = 0;

  // The same for the whole straight motion, given that `from` is free.
  virtual bool can_move(const Config& from, const Config& to) const = 0;

  // A configuration to grow towards; it need not be free. Tips more than `reach` apart are of
  // no use.
  virtual Config sample(Random& random, double reach) const = 0;

  // The most that the tips together travel while a configuration moves by one, if a straight
  // motion moves them straight. The band can then be carried in long strides.
  virtual double tip_travel() const { return kInfinity; }

  // Runs of coordinates (first, count) that smoothing may straighten on their own.
  virtual std::vector<std::pair<int, int>> parts() const { return {}; }
};

}  // namespace tautband
