#include "arms.hpp"

#include <algorithm>
#include <stdexcept>

namespace tautband {
namespace {

constexpr double kLeastWeight = 0.05;  // m/rad; a joint that only twists a tip is still not free
constexpr double kUniformShare = 0.1;
constexpr double kSpreadShare = 0.6;
constexpr double kSpread = 0.975;       // of the reach; midway between a flat carry's limits
constexpr double kLimitSpacing = 0.02;  // between tests of the tips' limits along a motion
constexpr double kPathSpacing = 0.01;   // m

}  // namespace

Arms::Arms(const CollisionModel& model, std::array<int, 2> tip_links, const ArmLimits& limits,
           const Joints& start)
    : model_(model), tip_links_(tip_links), limits_(limits), start_(start) {
  const KinematicTree& tree = model.tree();
  if (tree.variables() > kMaxDimension) throw std::invalid_argument("too many joints");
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
}

Tips Arms::tips(const Config& config) const {
  const KinematicTree& tree = model_.tree();
  const auto poses = tree.forward_kinematics(joints(config));
  return {tree.link_pose(poses, tip_links_[0]).translation(),
          tree.link_pose(poses, tip_links_[1]).translation()};
}

bool Arms::is_within_limits(const Joints& q) const {
  constexpr double kRounding = 1e-9;
  if ((q - upper_).cwiseMax(lower_ - q).maxCoeff() > kRounding) return false;
  const auto poses = model_.tree().forward_kinematics(q);
  for (int tip : {0, 1}) {
    const Transform pose = model_.tree().link_pose(poses, tip_links_[tip]);
    const double cosine = (pose.linear().cwiseProduct(home_rotations_[tip]).sum() - 1) / 2;
    if (limits_.bounds.exteriorDistance(pose.translation()) > kRounding) return false;
    if (cosine < std::cos(limits_.max_turn) - kRounding) return false;
  }
  return true;
}

bool Arms::is_free(const Config& config) const {
  const Joints q = joints(config);
  return is_within_limits(q) && model_.is_free(q);
}

// The tips' limits shape the route, and are only sampled. Collisions are certified.
bool Arms::can_move(const Config& from, const Config& to) const {
  const int steps = std::max(1.0, std::ceil((to - from).norm() / kLimitSpacing - 1e-6));
  for (int step = steps; step > 0; --step) {
    if (!is_within_limits(joints(from + (to - from) * step / steps))) return false;
  }
  return model_.is_free_motion(joints(from), joints(to));
}

// Almost no uniform sample has its tips within reach of each other and inside their bounds, so most
// samples are drawn for the tips and solved for the joints. The rest keep the search complete.
Config Arms::sample(Random& random, double reach) const {
  constexpr int kDraws = 20;
  constexpr IkSettings kRoughly{10, 0.01, 0.5, false};
  const int draws = random.uniform() < kUniformShare ? 0 : kDraws;
  for (int draw = 0; draw < draws; ++draw) {
    const Vec3 first = random.inside(limits_.bounds);
    const Box near = limits_.bounds.intersection(padded(Box(first), reach));
    Vec3 second = random.inside(near);
    if (random.uniform() < kSpreadShare) {  // as a cloth is mostly carried
      second = first + kSpread * reach *
                           Vec3((second - first).array() * Eigen::Array3d(1, 1, 0.25)).normalized();
    }
    if ((second - first).norm() > reach || !limits_.bounds.contains(second)) continue;
    const double share = random.uniform();
    const Joints guess = scattered(random, share * share);
    const auto q = solve(guess, {first, second}, Eigen::Matrix3d::Identity(), kRoughly);
    if (q) return config(*q);
  }
  return config(scattered(random, 1));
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
    const std::vector<Tips>& waypoints, const Eigen::Matrix3d& turn, int attempts, Random& random,
    const std::function<bool()>& cancelled) const {
  constexpr IkSettings kThoroughly{80, 2e-5, 1, true};
  std::vector<std::vector<Config>> found;
  for (int attempt = 0; attempt < attempts; ++attempt) {
    if (cancelled()) return {};
    const Joints guess = scattered(random, double(attempt) / attempts);
    const auto q = solve(guess, waypoints.front(), turn, kThoroughly);
    if (!q) continue;
    std::vector<Config> path{config(*q)};
    const auto reaches = [&](const Tips& end) { return extend(path, end, turn); };
    if (std::all_of(waypoints.begin() + 1, waypoints.end(), reaches)) found.push_back(path);
  }
  return found;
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
