#include "collision_model.hpp"

#include <algorithm>
#include <map>
#include <optional>
#include <stdexcept>

namespace tautband {
namespace {

using Links = std::vector<int>;

constexpr int kCloseKin = 3;  // Joints apart.

// The pieces of each link that has any, in the frame of its body.
std::map<int, std::vector<Piece>> by_link(const KinematicTree& tree,
                                          const std::vector<Piece>& pieces) {
  std::map<int, std::vector<Piece>> sorted;
  for (const Piece& piece : pieces) {
    sorted[piece.link].push_back(piece.moved(tree.mount(piece.link).link_in_body));
  }
  return sorted;
}

}  // namespace

CollisionModel::CollisionModel(KinematicTree tree, const std::vector<Piece>& pieces,
                               const LinkPairs& checked, std::vector<Solid> obstacles,
                               double clearance)
    : tree_(std::move(tree)), obstacles_(std::move(obstacles)) {
  if (checked.rows() != tree_.links() || checked.cols() != tree_.links()) {
    throw std::invalid_argument("expected a row and a column of pairs for each link");
  }
  if (!(clearance >= kTolerance) || std::isinf(clearance)) {
    throw std::invalid_argument("the clearance must be finite, and at least half a millimetre");
  }
  const auto pieces_of = by_link(tree_, pieces);
  std::map<int, Links> links_of;
  for (const auto& [link, _] : pieces_of) links_of[tree_.mount(link).body].push_back(link);

  std::map<Links, int> known;
  const auto part_of = [&](const Links& links) {
    const auto [entry, is_new] = known.try_emplace(links, static_cast<int>(parts_.size()));
    if (is_new) {
      std::vector<Piece> all;
      for (int link : links) {
        all.insert(all.end(), pieces_of.at(link).begin(), pieces_of.at(link).end());
      }
      parts_.push_back({tree_.mount(links[0]).body, Part(all)});
    }
    return entry->second;
  };

  // Outer bodies first: they are the likeliest to collide, and one collision settles a query.
  for (auto own = links_of.rbegin(); own != links_of.rend() && own->first != 0; ++own) {
    for (int i = 0; i < static_cast<int>(obstacles_.size()); ++i) {
      checks_.push_back({part_of(own->second), i, true, clearance});
    }
    for (auto other = std::next(own); other != links_of.rend(); ++other) {
      std::map<Links, Links> facing;  // From some links of the other body, to those that face them.
      for (int link : own->second) {
        Links opposite;
        std::copy_if(other->second.begin(), other->second.end(), std::back_inserter(opposite),
                     [&](int candidate) { return checked(link, candidate); });
        if (!opposite.empty()) facing[opposite].push_back(link);
      }
      const bool kin = tree_.joints_between(own->first, other->first) <= kCloseKin;
      for (const auto& [theirs, ours] : facing) {
        checks_.push_back({part_of(ours), part_of(theirs), false, kin ? kTolerance : clearance});
      }
    }
  }

  const auto levers = [&](const Mounted& part, int ancestor) {
    const Sphere& ball = part.part.outline();
    return tree_.levers(part.body, ball.centre, ball.radius, ancestor);
  };
  const auto levers_of = [&](const Check& check) -> Joints {
    const Mounted& part = parts_[check.part];
    if (check.with_scene) return levers(part, 0);
    const Mounted& other = parts_[check.other];
    const int ancestor = tree_.common_ancestor(part.body, other.body);
    return levers(part, ancestor) + levers(other, ancestor);
  };
  const auto is_needless = [&](const Check& check) { return never_close(check, levers_of(check)); };
  checks_.erase(std::remove_if(checks_.begin(), checks_.end(), is_needless), checks_.end());
  levers_.resize(checks_.size(), tree_.variables());
  for (size_t i = 0; i < checks_.size(); ++i) levers_.row(i) = levers_of(checks_[i]);
}

// Near neighbours' outermost spheres always overlap, so they are most of a query's cost; yet the
// joints' limits keep many apart. This proves it, by halving the limits' box until no gap can
// close.
bool CollisionModel::never_close(const Check& check, const Joints& levers) const {
  constexpr int kMaxBoxes = 4000;
  constexpr double kMargin = 0.01;  // m, for a joint that is measured a little beyond its limit
  if (check.with_scene) return false;
  if (tree_.joints_between(parts_[check.part].body, parts_[check.other].body) > kCloseKin)
    return false;
  Joints whole_middle = Joints::Zero(levers.size()), whole_half = whole_middle;
  for (int i = 0; i < levers.size(); ++i) {
    if (levers[i] == 0) continue;
    if (std::isinf(tree_.upper()[i])) return false;
    whole_middle[i] = (tree_.upper()[i] + tree_.lower()[i]) / 2;
    whole_half[i] = (tree_.upper()[i] - tree_.lower()[i]) / 2;
  }
  std::vector<std::pair<Joints, Joints>> boxes{{whole_middle, whole_half}};
  for (int left = kMaxBoxes; left > 0 && !boxes.empty(); --left) {
    auto [middle, half] = std::move(boxes.back());
    boxes.pop_back();
    const Placed placed = place(middle);
    if (!is_closer(placed, check, kMargin + levers.dot(half))) continue;
    if (is_closer(placed, check, kMargin)) return false;
    int widest;
    levers.cwiseProduct(half).maxCoeff(&widest);
    half[widest] /= 2;
    for (const double side : {-1, 1}) {
      boxes.emplace_back(middle, half).first[widest] += side * half[widest];
    }
  }
  return boxes.empty();
}

CollisionModel::Placed CollisionModel::place(const Joints& q) const {
  Placed placed{tree_.place(q), {}};
  placed.parts.reserve(parts_.size());
  for (const Mounted& part : parts_) {
    const Sphere& outline = part.part.outline();
    const Transform& pose = placed.bodies[part.body];
    placed.parts.push_back({pose.linear() * outline.centre + pose.translation(), outline.radius});
  }
  return placed;
}

// This settles nearly every pair of links, so it is kept small enough to inline.
inline bool CollisionModel::are_far_apart(const Placed& placed, const Check& check,
                                          double distance) {
  const Sphere &a = placed.parts[check.part], &b = placed.parts[check.other];
  const double reach = a.radius + b.radius + distance;
  return (a.centre - b.centre).squaredNorm() >= reach * reach;
}

std::optional<Gap> CollisionModel::gap(const Placed& placed, const Check& check, double within,
                                       Seek seek) const {
  const auto& [body, part] = parts_[check.part];
  if (check.with_scene) return part.gap(placed.bodies[body], obstacles_[check.other], within, seek);
  if (are_far_apart(placed, check, within)) return std::nullopt;
  const auto& [other_body, other] = parts_[check.other];
  return part.gap(placed.bodies[body], other, placed.bodies[other_body], within, seek);
}

inline bool CollisionModel::is_closer(const Placed& placed, const Check& check,
                                      double distance) const {
  if (!check.with_scene && are_far_apart(placed, check, distance)) return false;
  return gap(placed, check, distance, Seek::kAny).has_value();
}

bool CollisionModel::is_free(const Joints& q) const {
  const Placed placed = place(q);
  return std::none_of(checks_.begin(), checks_.end(), [&](const Check& check) {
    return is_closer(placed, check, check.clearance);
  });
}

bool CollisionModel::is_free_motion(const Joints& from, const Joints& to) const {
  const Placed start = place(from), end = place(to);
  const Joints change = to - from;
  const Eigen::VectorXd sweeps = levers_.lazyProduct(change.cwiseAbs().eval());
  std::vector<Doubt> doubts;
  for (int i = 0; i < sweeps.size(); ++i) {
    const Check& check = checks_[i];
    if (!is_closer(end, check, check.clearance + sweeps[i])) continue;
    // No tolerance at the end, or a chain of motions could spend it again and again.
    const auto breach = gap(start, check, check.clearance, Seek::kLeast);
    if (breach && breach->distance < 0) return false;
    const double clearance = breach ? breach->distance - 1e-8 : check.clearance;
    if (is_closer(end, check, clearance)) return false;
    doubts.push_back({i, clearance, sweeps[i]});
  }
  return certify(from + change / 2, change / 2, 0.5, doubts);
}

// Conservative advancement by halves. Between middle - half and middle + half, no gap differs from
// its value at the middle by more than `share` of its sweep.
bool CollisionModel::certify(const Joints& middle, const Joints& half, double share,
                             const std::vector<Doubt>& doubts) const {
  if (doubts.empty()) return true;
  const Placed placed = place(middle);
  std::vector<Doubt> left;
  for (const Doubt& doubt : doubts) {
    const Check& check = checks_[doubt.check];
    if (!is_closer(placed, check, doubt.clearance - kTolerance + share * doubt.sweep)) continue;
    if (is_closer(placed, check, doubt.clearance - kTolerance / 2)) return false;
    left.push_back(doubt);
  }
  return certify(middle - half / 2, half / 2, share / 2, left) &&
         certify(middle + half / 2, half / 2, share / 2, left);
}

std::vector<Approach> CollisionModel::approaches(const Joints& q, double range, double room) const {
  const Placed placed = place(q);
  std::vector<Approach> approaches;
  for (const Check& check : checks_) {
    const auto found = gap(placed, check, (1 + room) * check.clearance + range, Seek::kLeast);
    if (!found) continue;
    const auto rate = [&](int part) -> Joints {
      const Jacobian jacobian = tree_.jacobian(placed.bodies, parts_[part].body, found->point);
      return jacobian.topRows<3>().transpose().lazyProduct(found->away);
    };
    Joints gradient = rate(check.part);
    if (!check.with_scene) gradient -= rate(check.other);
    approaches.push_back({found->link, check.with_scene ? check.other : found->other_link,
                          check.with_scene, found->distance, check.clearance, gradient});
  }
  return approaches;
}

double CollisionModel::least_gap(const Joints& q) const {
  const Placed placed = place(q);
  double least = kInfinity;
  for (const Check& check : checks_) {
    const double within = check.with_scene ? least : std::min(least, 0.0);
    if (const auto found = gap(placed, check, within, Seek::kLeast)) least = found->distance;
  }
  return least;
}

LinkPairs always_touching(const KinematicTree& tree, const std::vector<Piece>& pieces,
                          const Eigen::MatrixXd& states, int misses) {
  std::vector<KinematicTree::Poses> placements;
  for (const auto& q : states.rowwise()) placements.push_back(tree.place(q));
  std::vector<std::pair<int, Part>> links;
  for (const auto& [link, own] : by_link(tree, pieces)) links.emplace_back(link, own);

  LinkPairs touching = LinkPairs::Constant(tree.links(), tree.links(), false);
  for (auto a = links.begin(); a != links.end(); ++a) {
    for (auto b = links.begin(); b != a; ++b) {
      const int body_a = tree.mount(a->first).body, body_b = tree.mount(b->first).body;
      const int joints = tree.joints_between(body_a, body_b);
      const auto touch = [&](const KinematicTree::Poses& poses) {
        if (joints == 1) return a->second.spheres_touch(poses[body_a], b->second, poses[body_b]);
        return a->second
            .gap(poses[body_a], b->second, poses[body_b], CollisionModel::kTolerance, Seek::kAny)
            .has_value();
      };
      int left = misses;
      const auto too_many = [&](const auto& poses) { return !touch(poses) && --left < 0; };
      touching(a->first, b->first) = touching(b->first, a->first) =
          joints == 0 || std::none_of(placements.begin(), placements.end(), too_many);
    }
  }
  return touching;
}

}  // namespace tautband
