#include "gripper_trajectory.hpp"

#include <stdexcept>

namespace tautband {
namespace {

constexpr double kMaxTicks = 1e7;

// A configuration for each tick after the start of `path`: at least one, and `least`.
std::vector<Config> ticks_along(const std::vector<Config>& path, double stride, double least) {
  std::vector<double> walked{0};
  for (size_t i = 1; i < path.size(); ++i) {
    const Config move = path[i] - path[i - 1];
    walked.push_back(walked.back() + std::max(move.head<3>().norm(), move.tail<3>().norm()));
  }
  const double count = std::ceil(std::max({walked.back() / stride, least, 1.0}));
  if (!(count <= kMaxTicks)) throw std::invalid_argument("the path would take too many ticks");
  std::vector<Config> ticks(count, path.back());
  for (size_t tick = 0, i = 1; tick + 1 < ticks.size() && walked.back() > 0; ++tick) {
    const double due = walked.back() * (tick + 1) / count;
    while (walked[i] < due) ++i;
    const double share = (due - walked[i - 1]) / (walked[i] - walked[i - 1]);
    ticks[tick] = path[i - 1] + share * (path[i] - path[i - 1]);
  }
  return ticks;
}

// The angle through which the grippers circle each other on their way from `start`, seen from
// above. While one is more above the other than beside it, the object hangs past the lower one and
// does not turn with them, so that counts as the least turn that has the same end.
double winding(const Config& start, const std::vector<Config>& ticks) {
  double angle = 0;
  Vec3 before = start.tail<3>() - start.head<3>();
  for (const Config& tick : ticks) {
    const Vec3 now = tick.tail<3>() - tick.head<3>();
    if (now.head<2>().norm() < std::abs(now.z()) && &tick != &ticks.back()) continue;
    angle += std::atan2(before.cross(now).z(), before.head<2>().dot(now.head<2>()));
    before = now;
  }
  return angle;
}

}  // namespace

std::vector<std::array<Pose, 2>> gripper_trajectory(const std::array<Pose, 2>& start,
                                                    const std::vector<Config>& path,
                                                    std::vector<Config> stroke,
                                                    const std::optional<Orientations>& turn,
                                                    double stride, double max_turn) {
  // Yawing the way that the grippers wind keeps a cloth from being wrung.
  const double yaw = turn ? winding(path.front(), ticks_along(path, stride, 0)) : 0;
  const auto yawed = [&](int gripper, double share) {
    return Eigen::AngleAxisd(share * yaw, Vec3::UnitZ()) * start[gripper].orientation;
  };
  std::array<Eigen::AngleAxisd, 2> rest;
  for (const int gripper : {0, 1}) {
    const Eigen::Quaterniond wound = yawed(gripper, 1);
    rest[gripper] = (turn ? (*turn)[gripper] : wound) * wound.conjugate();
  }
  const double angle = std::abs(yaw) + std::max(rest[0].angle(), rest[1].angle());

  std::vector<Config> ticks = ticks_along(path, stride, angle / max_turn);
  const double turning = ticks.size();
  stroke.insert(stroke.begin(), path.back());
  for (const Config& tick : ticks_along(stroke, stride, 0)) ticks.push_back(tick);

  std::vector<std::array<Pose, 2>> trajectory(ticks.size());
  for (size_t tick = 0; tick < ticks.size(); ++tick) {
    const double share = std::min((tick + 1) / turning, 1.0);
    for (const int gripper : {0, 1}) {
      const Eigen::AngleAxisd remainder(share * rest[gripper].angle(), rest[gripper].axis());
      trajectory[tick][gripper] = {ticks[tick].segment<3>(3 * gripper),
                                   remainder * yawed(gripper, share)};
    }
  }
  return trajectory;
}

}  // namespace tautband
