// The interface through which RRT-EB and the smoother see a robot.
#pragma once

#include <optional>

#include "search/random.hpp"

namespace tautband {

class Band;

using Tips = std::array<Vec3, 2>;  // the positions of the band's two ends

// A config is a point in the planning space, scaled so that Euclidean distance is the robot's
// metric and a straight line is its motion.
constexpr int kMaxDimension = 32;
using Config = Eigen::Matrix<double, Eigen::Dynamic, 1, 0, kMaxDimension, 1>;

// Steers from `from` towards `to` by at most `distance`, and to exactly `to` once within reach.
inline Config towards(const Config& from, const Config& to, double distance) {
  const double apart = (to - from).norm();
  return apart <= distance ? to : Config(from + distance / apart * (to - from));
}

// A robot is immutable, so threads may share it.
class Robot {
 public:
  virtual ~Robot() = default;

  virtual int dimension() const = 0;

  virtual Tips tips(const Config& config) const = 0;

  // The tips at the ends of `steps` equal parts of a straight motion, and at its start.
  virtual std::vector<Tips> tips_along(const Config& from, const Config& to, int steps) const {
    std::vector<Tips> along(steps + 1);
    for (int step = 0; step <= steps; ++step) along[step] = tips(from + (to - from) * step / steps);
    return along;
  }

  // Whether the robot is within its limits, and clear of the scene and of itself.
  virtual bool is_free(const Config& config) const = 0;

  // Whether the whole straight motion is free, given that `from` is.
  virtual bool can_move(const Config& from, const Config& to) const = 0;

  // Whether the robot keeps off the object, whose band at `config` is `band`.
  virtual bool is_clear_of(const Config& /*config*/, const Band& /*band*/) const { return true; }

  // Draws a config to grow towards, free or not. Tips more than `reach` apart are of no use.
  virtual Config sample(Random& random, double reach) const = 0;

  // A config near `config` whose tips are clear of obstacles, by `clearance` if that is more than
  // they need. It is `config` if none is found.
  virtual Config retract(const Config& config, double /*clearance*/) const { return config; }

  // The most that the tips together travel while a configuration moves by one, if a straight
  // motion moves them straight. The band can then be carried in long strides.
  virtual double tip_travel() const { return kInfinity; }

  // Whether a straight motion swings the tips through arcs, as with arms. Such a robot is steered
  // by its tips, with the next two.
  bool is_articulated() const { return tip_travel() == kInfinity; }

  // False if the tips alone show that they may not make this short, straight move.
  virtual bool admits(const Tips& /*from*/, const Tips& /*to*/) const { return true; }

  // Finds a config near `guess` with its tips at `aim`. If `yielding`, the robot also gives way to
  // what it touches there, and the tips may miss by a few millimetres.
  virtual std::optional<Config> project(const Config& /*guess*/, const Tips& /*aim*/,
                                        bool /*yielding*/) const {
    return std::nullopt;
  }

  // The runs of coordinates (first, count) that smoothing may straighten on their own.
  virtual std::vector<std::pair<int, int>> subspaces() const { return {}; }
};

}  // namespace tautband
