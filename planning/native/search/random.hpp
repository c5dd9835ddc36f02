// Random numbers that are the same on every platform, which the standard distributions are not.
#pragma once

#include <random>

#include "geometry/geometry.hpp"

namespace tautband {

class Random {
 public:
  explicit Random(uint64_t seed) : engine_(seed) {}

  // Draws a number in [0, 1).
  double uniform() { return (engine_() >> 11) * 0x1p-53; }

  // Draws a whole number in [0, count).
  int index(int count) { return int(uniform() * count); }

  Vec3 inside(const Box& box) {
    Vec3 share;
    for (double& coordinate : share) coordinate = uniform();
    return box.min() + share.cwiseProduct(box.sizes());
  }

 private:
  std::mt19937_64 engine_;
};

}  // namespace tautband
