#include "object_clearance.hpp"

#include "band/band.hpp"

namespace tautband {
namespace {

// The distance to all that lies up to `depth` straight below the segment from `a` to `b`.
double distance_to_curtain(const Vec3& point, const Vec3& a, const Vec3& b, double depth) {
  const Eigen::Vector2d along = (b - a).head<2>(), from_a = (point - a).head<2>();
  const double share = std::clamp(along.dot(from_a) / (along.squaredNorm() + 1e-18), 0.0, 1.0);
  const double below = a.z() + share * (b.z() - a.z()) - point.z();
  if (0 <= below && below <= depth) return (from_a - share * along).norm();
  return distance_to_segment(below < 0 ? point : point + depth * Vec3::UnitZ(), a, b);
}

}  // namespace

ObjectClearance::ObjectClearance(const Robot& robot, const Arms& arms, const Curtain& curtain,
                                 double gap)
    : ConstrainedRobot(robot), arms_(arms), curtain_(curtain), gap_(gap) {
  for (const CollisionBody* body : arms.model().all_but_hands(arms.tip_links())) {
    links_.push_back({body, kCurtain});
  }
}

bool ObjectClearance::touches(const Link& link, const KinematicTree::Poses& poses,
                              const Polyline& band) const {
  if (link.avoids == kNothing) return false;
  const double depth = link.avoids == kCurtain ? curtain_.depth(length(band)) : 0;
  const auto distance = [&](const Vec3& point, double /*cap*/) {
    double least = kInfinity;
    for (size_t i = 1; i < band.size(); ++i) {
      least = std::min(least, distance_to_curtain(point, band[i - 1], band[i], depth));
    }
    return least;
  };
  return link.body->gap_to(poses[link.body->frame()], distance, gap_, Seek::kAny).has_value();
}

void ObjectClearance::excuse(const Config& config, const Polyline& band) {
  const auto poses = arms_.model().tree().forward_kinematics(arms_.joints(config));
  for (Link& link : links_) {
    while (touches(link, poses, band)) ++link.avoids;
  }
}

int ObjectClearance::excuses() const {
  int count = 0;
  for (const Link& link : links_) count += link.avoids;
  return count;
}

bool ObjectClearance::is_clear_of(const Config& config, const Band& band) const {
  const auto poses = arms_.model().tree().forward_kinematics(arms_.joints(config));
  const Polyline points = band.points();
  return std::none_of(links_.begin(), links_.end(),
                      [&](const Link& link) { return touches(link, poses, points); });
}

std::vector<NodeDistance> node_distances(const CollisionModel& model, std::array<int, 2> tip_links,
                                         const Joints& q, const Polyline& nodes, double range) {
  const auto poses = model.tree().forward_kinematics(q);
  std::vector<NodeDistance> distances;
  for (const CollisionBody* body : model.all_but_hands(tip_links)) {
    std::optional<Gap> least;
    int nearest = -1;
    for (int node = 0; node < int(nodes.size()); ++node) {
      const auto distance = [&](const Vec3& point, double) { return (point - nodes[node]).norm(); };
      const double within = least ? least->distance : range;
      if (const auto found = body->gap_to(poses[body->frame()], distance, within, Seek::kLeast)) {
        least = found;
        nearest = node;
      }
    }
    if (!least) continue;
    const Vec3 away = (least->point - nodes[nearest]).normalized();
    const Jacobian jacobian = model.tree().jacobian(poses, body->frame(), least->point);
    distances.push_back({nearest, least->distance, away, jacobian.topRows<3>().transpose() * away});
  }
  return distances;
}

}  // namespace tautband
