#include "collision_model.hpp"

#include <algorithm>
#include <functional>
#include <map>
#include <optional>
#include <stdexcept>

namespace tautband {
namespace {

using Links = std::vector<int>;

// The pieces of each link that has any, in the frame of its body.
std::map<int, std::vector<ConvexPiece>> by_link(const KinematicTree& tree,
                                                const std::vector<ConvexPiece>& pieces) {
  std::map<int, std::vector<ConvexPiece>> sorted;
  for (const ConvexPiece& piece : pieces) {
    sorted[piece.link].push_back(piece.moved(tree.mount(piece.link).link_in_body));
  }
  return sorted;
}

}  // namespace

CollisionModel::CollisionModel(KinematicTree tree, const std::vector<ConvexPiece>& pieces,
                               const LinkPairs& checked, std::vector<Solid> obstacles,
                               double clearance)
    : tree_(std::move(tree)),
      obstacles_(std::move(obstacles)),
      obstacle_boxes_(obstacles_.begin(), obstacles_.end()) {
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
  const auto body_of = [&](const Links& links) {
    const auto [entry, is_new] = known.try_emplace(links, static_cast<int>(bodies_.size()));
    if (is_new) {
      std::vector<ConvexPiece> all;
      for (int link : links) {
        all.insert(all.end(), pieces_of.at(link).begin(), pieces_of.at(link).end());
      }
      bodies_.emplace_back(tree_.mount(links[0]).body, all);
    }
    return entry->second;
  };

  // Outer bodies first: they are the likeliest to collide, and one collision settles a query.
  for (auto own = links_of.rbegin(); own != links_of.rend() && own->first != 0; ++own) {
    movers_.push_back(body_of(own->second));
    for (int i = 0; i < static_cast<int>(obstacles_.size()); ++i) {
      checks_.push_back({movers_.back(), i, true, clearance});
    }
    for (auto other = std::next(own); other != links_of.rend(); ++other) {
      std::map<Links, Links> facing;  // From some links of the other body, to those that face them.
      for (int link : own->second) {
        Links opposite;
        std::copy_if(other->second.begin(), other->second.end(), std::back_inserter(opposite),
                     [&](int candidate) { return checked(link, candidate); });
        if (!opposite.empty()) facing[opposite].push_back(link);
      }
      const double least = are_adjacent(own->first, other->first) ? kTolerance : clearance;
      for (const auto& [theirs, ours] : facing) {
        checks_.push_back({body_of(ours), body_of(theirs), false, least});
      }
    }
  }

  const auto bounds = [&](const CollisionBody& body, int ancestor) {
    const Sphere& ball = body.outline();
    return tree_.motion_bounds(body.frame(), ball.centre, ball.radius, ancestor);
  };
  const auto bounds_of = [&](const Check& check) -> Joints {
    const CollisionBody& body = bodies_[check.body];
    if (check.with_scene) return bounds(body, 0);
    const CollisionBody& other = bodies_[check.other];
    const int ancestor = tree_.common_ancestor(body.frame(), other.frame());
    return bounds(body, ancestor) + bounds(other, ancestor);
  };
  const auto is_needless = [&](const Check& check) { return never_close(check, bounds_of(check)); };
  checks_.erase(std::remove_if(checks_.begin(), checks_.end(), is_needless), checks_.end());
  // Spheres alone settle a check against the scene, so it is the cheaper way to find a collision.
  std::stable_partition(checks_.begin(), checks_.end(), std::mem_fn(&Check::with_scene));
  motion_bounds_.resize(checks_.size(), tree_.variables());
  for (size_t i = 0; i < checks_.size(); ++i) motion_bounds_.row(i) = bounds_of(checks_[i]);
  for (Check& check : checks_) {
    if (check.with_scene) continue;
    const Joints rates = bounds_of(check);
    const auto cells = ClearCells::of(tree_, rates, [&](const Joints& middle, const Joints& half) {
      return !is_closer(posed_at(middle), check, check.clearance + rates.dot(half));
    });
    if (cells) check.cells = std::make_shared<ClearCells>(*cells);
  }
}

// Proves by branch and bound that the joints' limits keep two adjacent bodies apart. It pays, since
// their outermost spheres always overlap, and so make up most of a query's cost.
bool CollisionModel::never_close(const Check& check, const Joints& bounds) const {
  constexpr int kMaxBoxes = 4000;
  constexpr double kMargin = 0.01;  // m, for a joint that is measured a little beyond its limit
  if (check.with_scene) return false;
  if (!are_adjacent(bodies_[check.body].frame(), bodies_[check.other].frame())) return false;
  Joints whole_middle = Joints::Zero(bounds.size()), whole_half = whole_middle;
  for (int i = 0; i < bounds.size(); ++i) {
    if (bounds[i] == 0) continue;
    if (std::isinf(tree_.upper()[i])) return false;
    whole_middle[i] = (tree_.upper()[i] + tree_.lower()[i]) / 2;
    whole_half[i] = (tree_.upper()[i] - tree_.lower()[i]) / 2;
  }
  std::vector<std::pair<Joints, Joints>> boxes{{whole_middle, whole_half}};
  for (int left = kMaxBoxes; left > 0 && !boxes.empty(); --left) {
    auto [middle, half] = std::move(boxes.back());
    boxes.pop_back();
    const Posed posed = posed_at(middle);
    if (!is_closer(posed, check, kMargin + bounds.dot(half))) continue;
    if (is_closer(posed, check, kMargin)) return false;
    int widest;
    bounds.cwiseProduct(half).maxCoeff(&widest);
    half[widest] /= 2;
    for (const double side : {-1, 1}) {
      boxes.emplace_back(middle, half).first[widest] += side * half[widest];
    }
  }
  return boxes.empty();
}

CollisionModel::Posed CollisionModel::posed_at(const Joints& q) const {
  Posed posed{tree_.forward_kinematics(q), {}};
  posed.outlines.reserve(bodies_.size());
  for (const CollisionBody& body : bodies_) {
    const Sphere& outline = body.outline();
    const Transform& pose = posed.frames[body.frame()];
    posed.outlines.push_back({placed(pose, outline.centre), outline.radius});
  }
  return posed;
}

// This settles nearly every pair of links, so it is kept small enough to inline.
inline bool CollisionModel::are_far_apart(const Posed& posed, const Check& check, double distance) {
  const Sphere &a = posed.outlines[check.body], &b = posed.outlines[check.other];
  const double reach = a.radius + b.radius + distance;
  return (a.centre - b.centre).squaredNorm() >= reach * reach;
}

std::optional<Gap> CollisionModel::gap(const Posed& posed, const Check& check, double within,
                                       Seek seek) const {
  const CollisionBody& body = bodies_[check.body];
  const Transform& pose = posed.frames[body.frame()];
  if (check.with_scene) return body.gap(pose, obstacles_[check.other], within, seek);
  if (are_far_apart(posed, check, within)) return std::nullopt;
  const CollisionBody& other = bodies_[check.other];
  return body.gap(pose, other, posed.frames[other.frame()], within, seek);
}

inline bool CollisionModel::is_closer(const Posed& posed, const Check& check,
                                      double distance) const {
  if (!check.with_scene && are_far_apart(posed, check, distance)) return false;
  return gap(posed, check, distance, Seek::kAny).has_value();
}

bool CollisionModel::is_free(const Joints& q) const {
  const Posed posed = posed_at(q);
  return std::none_of(checks_.begin(), checks_.end(), [&](const Check& check) {
    return !check.is_known_clear(q, q) && is_closer(posed, check, check.clearance);
  });
}

std::vector<DistanceResult> CollisionModel::distances(const Joints& q, double range,
                                                      double room) const {
  const Posed posed = posed_at(q);
  std::vector<DistanceResult> distances;
  for (const Check& check : checks_) {
    const auto found = gap(posed, check, (1 + room) * check.clearance + range, Seek::kLeast);
    if (!found) continue;
    const auto rate = [&](int body) -> Joints {
      const Jacobian jacobian = tree_.jacobian(posed.frames, bodies_[body].frame(), found->point);
      return jacobian.topRows<3>().transpose().lazyProduct(found->away);
    };
    Joints gradient = rate(check.body);
    if (!check.with_scene) gradient -= rate(check.other);
    distances.push_back({found->link, check.with_scene ? check.other : found->other_link,
                         check.with_scene, found->distance, check.clearance, gradient});
  }
  return distances;
}

double CollisionModel::least_gap(const Joints& q) const {
  const Posed posed = posed_at(q);
  double least = kInfinity;
  for (const Check& check : checks_) {
    const double within = check.with_scene ? least : std::min(least, 0.0);
    if (const auto found = gap(posed, check, within, Seek::kLeast)) least = found->distance;
  }
  return least;
}

std::vector<const CollisionBody*> CollisionModel::all_but_hands(
    std::array<int, 2> tip_links) const {
  std::vector<const CollisionBody*> found;
  for (const int mover : movers_) {
    const auto is_of_hand = [&](int tip) {
      const int hand = tree_.mount(tip).body;
      return tree_.common_ancestor(hand, bodies_[mover].frame()) == hand;
    };
    if (!is_of_hand(tip_links[0]) && !is_of_hand(tip_links[1])) found.push_back(&bodies_[mover]);
  }
  return found;
}

LinkPairs always_touching(const KinematicTree& tree, const std::vector<ConvexPiece>& pieces,
                          const Eigen::MatrixXd& states, int misses) {
  std::vector<KinematicTree::Poses> placements;
  for (const auto& q : states.rowwise()) placements.push_back(tree.forward_kinematics(q));
  std::map<int, CollisionBody> links;
  for (const auto& [link, own] : by_link(tree, pieces))
    links.try_emplace(link, tree.mount(link).body, own);

  LinkPairs touching = LinkPairs::Constant(tree.links(), tree.links(), false);
  for (auto i = links.begin(); i != links.end(); ++i) {
    for (auto j = links.begin(); j != i; ++j) {
      const CollisionBody &a = i->second, &b = j->second;
      const int joints = tree.joints_between(a.frame(), b.frame());
      const auto touch = [&](const KinematicTree::Poses& poses) {
        const Transform &at_a = poses[a.frame()], &at_b = poses[b.frame()];
        if (joints == 1) return a.spheres_touch(at_a, b, at_b);
        return a.gap(at_a, b, at_b, CollisionModel::kTolerance, Seek::kAny).has_value();
      };
      int left = misses;
      const auto too_many = [&](const auto& poses) { return !touch(poses) && --left < 0; };
      touching(i->first, j->first) = touching(j->first, i->first) =
          joints == 0 || std::none_of(placements.begin(), placements.end(), too_many);
    }
  }
  return touching;
}

}  // namespace tautband
