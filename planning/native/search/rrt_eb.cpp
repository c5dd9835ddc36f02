#include "rrt_eb.hpp"

#include <algorithm>

namespace tautband {

Search::Search(const Query& query, const SearchSettings& settings, uint64_t seed)
    : query_(query),
      goal_bias_(settings.goal_bias),
      random_(seed),
      forward_(query.robot->dimension(), settings.metric),
      backward_(query.robot->dimension(), settings.metric) {
  forward_.add(query.start, -1);
  if (!settings.bidirectional || !query.goal.band) return;
  for (const Config& config : query.goal.configs) {
    if (auto state = query.propagate(*query.goal.band, config))
      backward_.add(std::move(*state), -1);
  }
}

bool Search::grow(int samples) {
  if (tried_.empty()) {
    head_for_goal(0);
    check_goal(0);
  }
  for (int sample = 0; sample < samples && path_.empty(); ++sample) {
    backward_.size() > 0 ? grow_both() : grow_forward();
  }
  statistics_.states = forward_.size() + backward_.size();
  return !path_.empty();
}

void Search::grow_forward() {
  const int first_new = forward_.size();
  const int last = explore(forward_);
  if (random_.uniform() < goal_bias_) head_for_goal(last);
  check_goal(first_new);
}

// The smaller tree explores, since it is the one that is hemmed in; the other tries to join it.
void Search::grow_both() {
  const bool forwards = forward_.size() <= backward_.size() || statistics_.samples % 8 == 0;
  SearchTree& leader = forwards ? forward_ : backward_;
  SearchTree& follower = forwards ? backward_ : forward_;
  const int first_new = leader.size();
  const int led = explore(leader);
  if (led < first_new) return;
  const State& aim = leader[led].state;
  const auto band = [&] { return resample(aim.band.points(), follower.metric().band_points); };
  const int followed = connect(follower, best_nearest(follower, aim.config, band), aim.config);
  if (follower[followed].state.config != aim.config) return;
  forwards ? check_meeting(led, followed) : check_meeting(followed, led);
}

// Returns the last node on the way to a random sample.
int Search::explore(SearchTree& tree) {
  ++statistics_.samples;
  // Straight motions to samples of all the joints seldom get far, but keep the search complete.
  constexpr double kJointShare = 0.1;
  if (query_.robot->is_articulated() && random_.uniform() >= kJointShare)
    return explore_by_tips(tree);
  const Config target = query_.robot->sample(random_, query_.max_length);
  const auto random_band = [&] {
    Polyline band(tree.metric().band_points);
    for (Vec3& point : band) point = random_.inside(tree.metric().bounds);
    return band;
  };
  return connect_straight(tree, best_nearest(tree, target, random_band), target);
}

// On the way the posture drifts: towards the other tree's, to meet it, or a random one, to get
// free.
int Search::explore_by_tips(SearchTree& tree) {
  constexpr double kRandomShare = 0.15;
  constexpr double kSlack = 4;  // steps
  const Tips aim = sample_tips(query_, tree.metric().bounds, random_);
  const std::vector<Config>& goals = query_.goal.configs;
  const Config posture = random_.uniform() < kRandomShare
                             ? query_.robot->sample(random_, query_.max_length)
                         : &tree == &forward_ ? goals[random_.index(goals.size())]
                                              : query_.start.config;
  int from;
  {
    const Stopwatch stopwatch(statistics_.nearest_s);
    from = tree.choose_by_tips(aim, kSlack * query_.step);
  }
  const Stopwatch stopwatch(statistics_.validity_s);
  return steer_to_tips(query_, tree, from, aim, posture, random_.uniform());
}

int Search::best_nearest(const SearchTree& tree, const Config& config, const LazyBand& band) {
  const Stopwatch stopwatch(statistics_.nearest_s);
  return tree.best_nearest(config, band);
}

void Search::head_for_goal(int from) {
  const std::vector<Config>& goals = query_.goal.configs;
  const Config& here = forward_[from].state.config;
  const auto goal = std::min_element(goals.begin(), goals.end(), [&](auto& a, auto& b) {
    return (a - here).squaredNorm() < (b - here).squaredNorm();
  });
  if (tried_.emplace(from, goal - goals.begin()).second) connect(forward_, from, *goal);
}

// Walks towards `target`, keeping every stride, until it arrives or a single step fails. Returns
// the last node.
int Search::connect(SearchTree& tree, int from, const Config& target) {
  if (!query_.robot->is_articulated()) return connect_straight(tree, from, target);
  const Stopwatch stopwatch(statistics_.validity_s);
  return steer_to_config(query_, tree, from, target);
}

int Search::connect_straight(SearchTree& tree, int from, const Config& target) {
  const Stopwatch stopwatch(statistics_.validity_s);
  constexpr int kMostSlides = 4;
  int slides = backward_.size() > 0 ? kMostSlides : 0;  // The paper's single tree makes none.
  for (double longest = query_.max_stride; tree[from].state.config != target;) {
    const State& here = tree[from].state;
    const double stride = std::min(longest, query_.safe_stride(here.band));
    Config next = towards(here.config, target, stride);
    if (!query_.robot->can_move(here.config, next)) {
      longest = (next - here.config).norm() / 2;
      if (longest >= query_.step) continue;
      const auto slid = slides-- > 0 ? slide(here.config, target) : std::nullopt;
      if (!slid) break;
      next = *slid;
      longest = query_.max_stride;
    }
    auto state = query_.propagate(here.band, next);
    if (!state) break;
    from = tree.add(std::move(*state), from);
  }
  return from;
}

// A step towards `target` along the obstacle that is in the way, which leads into narrow passages.
std::optional<Config> Search::slide(const Config& from, const Config& target) const {
  constexpr double kLeastGain = 0.3;  // of a step
  const Config aim = query_.robot->retract(towards(from, target, query_.step), 0);
  const Config next = towards(from, aim, query_.step);
  const double gain = (target - from).norm() - (target - next).norm();
  if (gain < kLeastGain * query_.step || !query_.robot->can_move(from, next)) return std::nullopt;
  return next;
}

// Tests the newest node first, since a connection ends nearest its target.
void Search::check_goal(int first_new) {
  for (int node = forward_.size() - 1; node >= first_new && path_.empty(); --node) {
    if (!query_.is_near_goal(forward_[node].state.config)) continue;
    const Stopwatch stopwatch(statistics_.visibility_s);
    if (query_.accepts(forward_[node].state.band)) path_ = forward_.path_to(node);
  }
}

void Search::check_meeting(int forward_node, int backward_node) {
  if (!forward_[forward_node].state.band.coincides(backward_[backward_node].state.band)) return;
  Path path = forward_.path_to(forward_node);
  {
    const Stopwatch stopwatch(statistics_.validity_s);
    for (int node = backward_node; node >= 0; node = backward_[node].parent) {
      if (!query_.extend(path, backward_[node].state.config)) return;
    }
  }
  const Stopwatch stopwatch(statistics_.visibility_s);
  if (query_.accepts(path.back().band)) path_ = std::move(path);
}

}  // namespace tautband
