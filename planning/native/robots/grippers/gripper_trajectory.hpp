// Times a path of two free grippers, and turns them on the way.
#pragma once

#include "gripper_motion.hpp"
#include "robots/robot.hpp"

namespace tautband {

using Orientations = std::array<Eigen::Quaterniond, 2>;

// Returns both poses for each tick after `start`, along `path` and then `stroke`. The faster
// gripper goes `stride` [m] a tick, unless that would turn one by more than `max_turn` [rad] a
// tick. If `turn` is given, they have those orientations by the end of `path`.
std::vector<std::array<Pose, 2>> gripper_trajectory(const std::array<Pose, 2>& start,
                                                    const std::vector<Config>& path,
                                                    std::vector<Config> stroke,
                                                    const std::optional<Orientations>& turn,
                                                    double stride, double max_turn);

}  // namespace tautband
