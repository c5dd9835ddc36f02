// The collision model's checks of several states at once, and its proof that a motion is free.
#include <stdexcept>

#include "collision_model.hpp"

namespace tautband {
namespace {

int first_lane(LaneMask lanes) { return __builtin_ctz(lanes); }
int last_lane(LaneMask lanes) { return 31 - __builtin_clz(lanes); }

// The lane midway between the first and the last, and how many half spacings their stretch of the
// motion extends from it.
std::pair<int, int> middle_of(LaneMask lanes) {
  const int first = first_lane(lanes), last = last_lane(lanes), middle = (first + last) / 2;
  return {middle, 2 * (last - middle) + 1};
}

}  // namespace

const CollisionModel::PosedLanes& CollisionModel::posed_at(const JointLanes& q) const {
  thread_local PosedLanes scratch;
  PosedLanes& posed = scratch;
  tree_.forward_kinematics(q, posed.frames);
  posed.outlines.resize(bodies_.size());
  for (size_t i = 0; i < bodies_.size(); ++i) {
    transform(posed.frames[bodies_[i].frame()], bodies_[i].outline().centre.data(),
              posed.outlines[i]);
  }
  return posed;
}

// The lanes in which the bounding volumes leave it open whether the gap is less than `distance`.
LaneMask CollisionModel::near_lanes(const PosedLanes& posed, const Check& check,
                                    double distance) const {
  const PointLanes& centres = posed.outlines[check.body];
  const double reach = bodies_[check.body].outline().radius + distance;
  if (check.with_scene) return lanes_within(centres, obstacle_boxes_[check.other], reach);
  return lanes_within(centres, posed.outlines[check.other],
                      reach + bodies_[check.other].outline().radius);
}

std::optional<Gap> CollisionModel::gap(const PosedLanes& posed, int lane, const Check& check,
                                       double within, Seek seek) const {
  const CollisionBody& body = bodies_[check.body];
  const Transform pose = posed.frames[body.frame()][lane];
  if (check.with_scene) return body.gap(pose, obstacles_[check.other], within, seek);
  const CollisionBody& other = bodies_[check.other];
  return body.gap(pose, other, posed.frames[other.frame()][lane], within, seek);
}

LaneMask CollisionModel::free_lanes(const JointLanes& q) const {
  const PosedLanes& posed = posed_at(q);
  LaneMask free = (1 << kLanes) - 1;
  for (const Check& check : checks_) {
    for (LaneMask near = free & near_lanes(posed, check, check.clearance); near; near &= near - 1) {
      const int lane = first_lane(near);
      if (check.is_known_clear(q.col(lane), q.col(lane))) continue;
      if (gap(posed, lane, check, check.clearance, Seek::kAny)) free &= ~(1 << lane);
    }
    if (!free) break;
  }
  return free;
}

// The first lane holds `from`, and the last `to`. Each lane answers for the motion within half a
// spacing of it, over which no gap changes by more than that share of its sweep.
bool CollisionModel::is_free_motion(const Joints& from, const Joints& to) const {
  if (from.size() != tree_.variables() || to.size() != from.size()) {
    throw std::invalid_argument("expected a position for each joint");
  }
  constexpr double kSpacing = 1.0 / (kLanes - 1);
  const Config change = to - from;
  const PosedLanes& posed = posed_at(evenly_spaced(from, kSpacing * change));
  const Eigen::VectorXd sweeps = motion_bounds_ * change.cwiseAbs();
  PendingByLane left;
  for (int i = 0; i < sweeps.size(); ++i) {
    const Check& check = checks_[i];
    const double margin = sweeps[i] * kSpacing / 2;
    const LaneMask near = near_lanes(posed, check, check.clearance + margin);
    if (!near || check.is_known_clear(from, to)) continue;
    const auto [middle, halves] = middle_of(near);
    if (!gap(posed, middle, check, check.clearance + halves * margin, Seek::kAny)) continue;

    const auto breach = gap(posed, 0, check, check.clearance, Seek::kLeast);
    if (breach && breach->distance < 0) return false;
    const double clearance = breach ? breach->distance - 1e-8 : check.clearance;
    // No tolerance at the end, or a chain of motions could spend it again and again.
    if (gap(posed, kLanes - 1, check, clearance, Seek::kAny)) return false;
    if (!sift(posed, {i, clearance, sweeps[i]}, near, kSpacing, left)) return false;
  }
  return certify(from, change, 0, kSpacing, left);
}

// Clears `lanes` of one check, as many with one query as its gap allows, and adds it to `left` for
// those that need a closer look. Returns false if it finds a collision.
bool CollisionModel::sift(const PosedLanes& posed, const PendingCheck& each, LaneMask lanes,
                          double spacing, PendingByLane& left) const {
  if (!lanes) return true;
  const auto [middle, halves] = middle_of(lanes);
  const auto is_closer = [&, lane = middle](double distance) {
    return gap(posed, lane, checks_[each.check], distance, Seek::kAny).has_value();
  };
  if (!is_closer(each.clearance - kTolerance + halves * each.sweep * spacing / 2)) return true;
  if (halves == 1) {
    left[middle].push_back(each);
    return !is_closer(each.clearance - kTolerance / 2);
  }
  const LaneMask earlier = (2 << middle) - 1;
  return sift(posed, each, lanes & earlier, spacing, left) &&
         sift(posed, each, lanes & ~earlier, spacing, left);
}

// Conservative advancement by eighths: the stretch of each lane with checks pending is spread over
// all the lanes. Lane i was `first + i * spacing` of the way along the motion.
bool CollisionModel::certify(const Config& from, const Config& change, double first, double spacing,
                             const PendingByLane& pending) const {
  const double finer = spacing / kLanes;
  for (int lane = 0; lane < kLanes; ++lane) {
    if (pending[lane].empty()) continue;
    const double begin = first + (lane - 0.5) * spacing + finer / 2;
    LaneMask on_the_way = 0;  // The first stretch and the last reach past the motion's ends.
    for (int i = 0; i < kLanes; ++i) on_the_way |= (std::abs(begin + i * finer - 0.5) < 0.5) << i;
    const PosedLanes& posed = posed_at(evenly_spaced(from + begin * change, finer * change));
    PendingByLane left;
    for (const PendingCheck& each : pending[lane]) {
      const double within = each.clearance - kTolerance + each.sweep * finer / 2;
      const LaneMask near = on_the_way & near_lanes(posed, checks_[each.check], within);
      if (!sift(posed, each, near, finer, left)) return false;
    }
    if (!certify(from, change, begin, finer, left)) return false;
  }
  return true;
}

}  // namespace tautband
