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

// Conservative advancement. Obstacles lie outside the two spheres of known clearance round
// consecutive stops, and between the stops those spheres contain the slightly smaller ball.
bool Scene::ball_can_move(const Vec3& a, const Vec3& b, double radius) const {
  const Box swept = padded(Box(a).extend(b), radius);
  bool in_the_open = true;
  solid_tree_.search([&](const Box& box) { return box.intersects(swept); },
                     [&](int) {
                       in_the_open = false;
                       return true;
                     });
  if (in_the_open) return true;

  const double inner = std::max(radius - kGraze, radius / 2), span = (b - a).norm();
  const auto covered = [&](double clearance) {
    return std::sqrt(clearance * clearance - inner * inner);
  };
  for (double walked = 0;;) {
    const Vec3 stop = walked < span ? Vec3(a + walked / span * (b - a)) : b;
    const double enough = radius + (span - walked), clearance = distance(stop, enough);
    if (clearance < radius) return false;
    if (clearance >= enough) return true;
    walked = std::min(span, walked + covered(clearance) + covered(radius));
  }
}

std::optional<double> Scene::cast(const Vec3& a, const Vec3& b, bool any_hit) const {
  constexpr double kSeam = 1e-9;  // faces overlap by this share, so no ray slips between two
  const Vec3 ray = b - a;
  const Vec3 inverse = ray.unaryExpr([](double x) { return std::abs(x) > 1e-30 ? 1 / x : 1e30; });
  std::optional<double> hit;
  double limit = 1;
  const auto crosses = [&](const Box& box) {
    const Vec3 low = (box.min() - a).cwiseProduct(inverse);
    const Vec3 high = (box.max() - a).cwiseProduct(inverse);
    return std::max(low.cwiseMin(high).maxCoeff(), 0.0) <=
           std::min(low.cwiseMax(high).minCoeff(), limit);
  };
  face_tree_.search(crosses, [&](int index) {  // Möller and Trumbore's test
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
