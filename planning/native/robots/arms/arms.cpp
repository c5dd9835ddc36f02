#include "arms.hpp"

#include <algorithm>
#include <map>

namespace tautband {
namespace {

constexpr double kLeastWeight = 0.05;  // m/rad; a joint that only twists a tip is still not free
constexpr double kRounding = 1e-9;
constexpr double kLimitSpacing = 0.02;  // between tests of the tips' limits along a motion
constexpr double kPathSpacing = 0.01;   // m

}  // namespace

Arms::Arms(const CollisionModel& model, std::array<int, 2> tip_links, const ArmLimits& limits,
           const Joints& start)
    : model_(model), tip_links_(tip_links), limits_(limits), start_(start) {
  const KinematicTree& tree = model.tree();
  const auto poses = tree.forward_kinematics(start), home = tree.forward_kinematics(limits.home);
  const auto endless = tree.lower().array().isInf();
  lower_ = endless.select(start.array() - EIGEN_PI, tree.lower().cwiseMin(start));
  upper_ = endless.select(start.array() + EIGEN_PI, tree.upper().cwiseMax(start));
  weights_ = Joints::Constant(start.size(), kLeastWeight);
  for (int tip : {0, 1}) {
    const auto& [body, link_in_body] = tree.mount(tip_links[tip]);
    // Half the bound on a tip's motion is about the usual motion.
    weights_ = weights_.cwiseMax(tree.motion_bounds(body, link_in_body.translation(), 0) / 2);
    home_rotations_[tip] = tree.link_pose(home, tip_links[tip]).linear();
    const Transform pose = tree.link_pose(poses, tip_links[tip]);
    const Eigen::AngleAxisd turned(home_rotations_[tip] * pose.linear().transpose());
    limits_.bounds.extend(pose.translation());
    limits_.max_turn = std::max(limits_.max_turn, turned.angle());
  }
  set_max_turn(limits_.max_turn);
}

void Arms::set_max_turn(double angle) {
  least_cosine_ = std::cos(angle);
  easy_chord_ = 2 * std::sin(0.95 * angle / 2);
}

Tips Arms::tips(const Config& config) const {
  const KinematicTree& tree = model_.tree();
  const auto poses = tree.forward_kinematics(joints(config));
  return {tree.link_pose(poses, tip_links_[0]).translation(),
          tree.link_pose(poses, tip_links_[1]).translation()};
}

// Calls visit(step, tip, pose) for steps 0 to `steps` of a straight motion, while it returns true.
template <class Visit>
bool Arms::all_along(const Config& from, const Config& to, int steps, Visit visit) const {
  thread_local std::vector<PoseLanes> scratch;
  std::vector<PoseLanes>& poses = scratch;
  const Config begin = from.cwiseQuotient(weights_),
               stride = (to - from).cwiseQuotient(weights_) / steps;
  for (int first = 0; first <= steps; first += kLanes) {
    model_.tree().forward_kinematics(evenly_spaced(begin + first * stride, stride), poses);
    for (int tip : {0, 1}) {
      const auto& [body, link_in_body] = model_.tree().mount(tip_links_[tip]);
      for (int lane = 0; lane < kLanes && first + lane <= steps; ++lane) {
        if (!visit(first + lane, tip, poses[body][lane] * link_in_body)) return false;
      }
    }
  }
  return true;
}

std::vector<Tips> Arms::tips_along(const Config& from, const Config& to, int steps) const {
  std::vector<Tips> along(steps + 1);
  all_along(from, to, steps, [&](int step, int tip, const Transform& pose) {
    along[step][tip] = pose.translation();
    return true;
  });
  return along;
}

bool Arms::is_within_limits(const Config& config) const {
  const Config q = config.cwiseQuotient(weights_);
  return (q - upper_).cwiseMax(lower_ - q).maxCoeff() <= kRounding;
}

bool Arms::is_within_limits(int tip, const Transform& pose) const {
  const double cosine = (pose.linear().cwiseProduct(home_rotations_[tip]).sum() - 1) / 2;
  return limits_.bounds.exteriorDistance(pose.translation()) <= kRounding &&
         cosine >= least_cosine_ - kRounding;
}

bool Arms::is_free(const Config& config) const {
  const Joints q = joints(config);
  const auto poses = model_.tree().forward_kinematics(q);
  const auto fits = [&](int tip) {
    return is_within_limits(tip, model_.tree().link_pose(poses, tip_links_[tip]));
  };
  return is_within_limits(config) && fits(0) && fits(1) && model_.is_free(q);
}

// The tips' limits shape the route, and are only sampled. Collisions are certified.
bool Arms::can_move(const Config& from, const Config& to) const {
  const int steps = std::max(1.0, std::ceil((to - from).norm() / kLimitSpacing - 1e-6));
  const auto fits = [&](int step, int tip, const Transform& pose) {
    return step == 0 || is_within_limits(tip, pose);
  };
  return is_within_limits(to) && all_along(from, to, steps, fits) &&
         model_.is_free_motion(joints(from), joints(to));
}

// Postures like the start's are the likeliest to be of use, but any may be drawn.
Config Arms::sample(Random& random, double /*reach*/) const {
  return config(scattered(random, std::min(1.0, 1.25 * random.uniform())));
}

std::optional<Config> Arms::project(const Config& guess, const Tips& aim, bool yielding) const {
  constexpr IkSettings kExactly{5, 2e-5, 0, false}, kYielding{5, 0.005, 0, true, 0.5};
  const auto q =
      solve(joints(guess), aim, Eigen::Matrix3d::Identity(), yielding ? kYielding : kExactly);
  return q ? std::optional(config(*q)) : std::nullopt;
}

// A point `share` of the way from the start to a uniform sample.
Joints Arms::scattered(Random& random, double share) const {
  Joints q = start_;
  for (int i = 0; i < q.size(); ++i) {
    q[i] += share * (lower_[i] + random.uniform() * (upper_[i] - lower_[i]) - q[i]);
  }
  return q;
}

std::vector<std::vector<Config>> Arms::cartesian_paths(
    const std::vector<Tips>& waypoints, const Eigen::Matrix3d& turn, int attempts, int enough,
    double detour, Random& random, const std::function<bool()>& cancelled) const {
  constexpr IkSettings kThoroughly{80, 2e-5, 1, true};
  std::vector<std::vector<Config>> found;
  for (int attempt = 0; attempt < attempts && found.empty();) {
    std::multimap<double, Config> postures;  // by their distance from the start
    for (; attempt < attempts && int(postures.size()) < enough; ++attempt) {
      if (cancelled()) return {};
      const Joints guess = scattered(random, double(attempt) / attempts);
      if (const auto q = solve(guess, waypoints.front(), turn, kThoroughly)) {
        postures.emplace(config(*q - start_).norm(), config(*q));
      }
    }
    double farthest = kInfinity;
    for (const auto& [distance, posture] : postures) {
      if (cancelled()) return {};
      if (distance > farthest) break;
      std::vector<Config> path{posture};
      const auto reaches = [&](const Tips& end) { return extend(path, end, turn); };
      if (!std::all_of(waypoints.begin() + 1, waypoints.end(), reaches)) continue;
      found.push_back(path);
      if (std::isfinite(detour)) farthest = std::min(farthest, detour * distance);
    }
  }
  return found;
}

std::optional<Joints> Arms::solve_poses(const Joints& guess, const Tips& targets,
                                        const std::array<Eigen::Matrix3d, 2>& rotations,
                                        double tolerance, bool near) const {
  constexpr IkSettings kFromAfar{80, 1e-4, 1, true}, kFromNear{40, 1e-4, 0.2, true};
  Arms turned = *this;
  turned.home_rotations_ = rotations;
  turned.set_max_turn(tolerance);
  return turned.solve(guess, targets, Eigen::Matrix3d::Identity(), near ? kFromNear : kFromAfar);
}

// Adds the configurations that take the tips straight on to `end`, if there are any.
bool Arms::extend(std::vector<Config>& path, const Tips& end, const Eigen::Matrix3d& turn) const {
  constexpr IkSettings kGently{20, 1e-4, 0.1, true};
  constexpr double kMaxStray = 0.001;  // m; more means that the arm has jumped to another posture
  const Tips begin = tips(path.back());
  const auto at = [&](double share) {
    return Tips{begin[0] + share * (end[0] - begin[0]), begin[1] + share * (end[1] - begin[1])};
  };
  const auto apart = [](const Tips& a, const Tips& b) {
    return std::max((a[0] - b[0]).norm(), (a[1] - b[1]).norm());
  };
  const int steps = std::ceil(apart(begin, end) / kPathSpacing);
  for (int step = 1; step <= steps; ++step) {
    const Config here = path.back();
    const auto q = solve(joints(here), at(double(step) / steps), turn, kGently);
    if (!q || !can_move(here, config(*q))) return false;
    if (apart(tips((here + config(*q)) / 2), at((step - 0.5) / steps)) > kMaxStray) return false;
    path.push_back(config(*q));
  }
  return true;
}

}  // namespace tautband
