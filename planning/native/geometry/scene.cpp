#include "scene.hpp"

namespace tautband {

Scene::Scene(std::vector<Solid> solids) : solids_(std::move(solids)), edges_(solids_) {
  std::vector<Box> solid_boxes, face_boxes;
  for (const Solid& solid : solids_) {
    Box bounds;
    double skin = 0;
    for (const Vec3& vertex : solid.vertices) {
      bounds.extend(vertex);
      if (!solid.compound) skin = std::max(skin, solid.distance(vertex));
    }
    solid_boxes.push_back(padded(bounds, skin));
    skins_.push_back(skin);
    for (const auto& [i, j, k] : solid.triangles) {
      const Vec3 &a = solid.vertices[i], &b = solid.vertices[j], &c = solid.vertices[k];
      faces_.push_back({a, b - a, c - a});
      face_boxes.push_back(padded(Box(a).extend(b).extend(c), 1e-7));
    }
  }
  solid_tree_ = AabbTree(solid_boxes);
  face_tree_ = AabbTree(face_boxes);
}

double Scene::distance(const Vec3& point, double cap) const {
  solid_tree_.search_near(
      point, cap, [&](int solid) { cap = std::min(cap, solids_[solid].distance(point, cap)); });
  return cap;
}

Proximity Scene::proximity(const Vec3& point) const {
  Proximity nearest{kInfinity, Vec3::UnitZ(), -1};
  solid_tree_.search_near(point, nearest.distance, [&](int solid) {
    const double distance = solids_[solid].distance(point, nearest.distance);
    if (distance < nearest.distance) nearest = {distance, nearest.normal, solid};
  });
  if (nearest.index >= 0) nearest.normal = solids_[nearest.index].normal(point);
  return nearest;
}

std::optional<Vec3> Scene::push_out(const Vec3& point, double clearance) const {
  Vec3 moved = point;
  // In a corner each push leads into the next obstacle; in a gap too narrow that never ends.
  for (int round = 0; round < 16; ++round) {
    double most = 0;
    int deepest = -1;
    solid_tree_.search_near(moved, clearance, [&](int solid) {
      const double wanted = clearance + skins_[solid];
      const double depth = wanted - solids_[solid].distance(moved, wanted);
      if (depth > most) std::tie(most, deepest) = std::pair(depth, solid);
    });
    if (deepest < 0) return moved;
    moved += (most + 1e-6) * solids_[deepest].normal(moved);
  }
  return std::nullopt;
}

bool Scene::ball_can_move(const Vec3& a, const Vec3& b, double radius) const {
  const SweptBall ball{a, b, radius, std::max(radius - kGraze, radius / 2)};
  const auto blocks = [&](int solid) { return !solids_[solid].lets_pass(ball); };
  return !solid_tree_.search_along(a, b, radius, 1, blocks);
}

std::optional<double> Scene::cast(const Vec3& a, const Vec3& b, bool any_hit) const {
  constexpr double kSeam = 1e-9;  // faces overlap by this share, so no ray slips between two
  const Vec3 ray = b - a;
  std::optional<double> hit;
  double limit = 1;
  face_tree_.search_along(a, b, 0, limit, [&](int index) {  // Möller and Trumbore's test
    const Face& face = faces_[index];
    const Vec3 across = ray.cross(face.side2), offset = a - face.corner;
    const double volume = face.side1.dot(across);
    if (std::abs(volume) < 1e-20) return false;
    const Vec3 upward = offset.cross(face.side1);
    const double u = offset.dot(across) / volume, v = ray.dot(upward) / volume;
    const double share = face.side2.dot(upward) / volume;
    if (u < -kSeam || v < -kSeam || u + v > 1 + kSeam || share < 0 || share > limit) return false;
    hit = limit = share;
    return any_hit;
  });
  return hit;
}

}  // namespace tautband
