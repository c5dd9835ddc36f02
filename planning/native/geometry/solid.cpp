#include "solid.hpp"

namespace tautband {
namespace {

// Boxes and cylinders are both intersections of slabs; `beyond` is the distance past each.
template <class Beyond>
double distance_past(const Beyond& beyond) {
  const double most = beyond.maxCoeff();
  return most <= 0 ? most : beyond.cwiseMax(0.0).norm();
}

template <class Beyond>
Beyond direction_past(const Beyond& beyond) {
  int slab;
  if (beyond.maxCoeff(&slab) <= 1e-12) return Beyond::Unit(slab);
  return beyond.cwiseMax(0.0).normalized();
}

Eigen::Vector2d beyond_cylinder(const Vec3& local, const Vec3& half_size) {
  return {local.head<2>().norm() - half_size.x(), std::abs(local.z()) - half_size.z()};
}

Vec3 unit_or_x(const Vec3& vector) {
  return vector.squaredNorm() > 1e-24 ? vector.normalized() : Vec3::UnitX();
}

}  // namespace

Solid Solid::of(const std::vector<std::pair<Polyline, std::vector<Triangle>>>& pieces) {
  Solid solid{Shape::kCompound, Vec3::Zero(), Eigen::Matrix3d::Identity(), Vec3::Zero(), {}, {}};
  std::vector<Polyhedron> polyhedra;
  for (const auto& [vertices, triangles] : pieces) {
    const int first = solid.vertices.size();
    solid.vertices.insert(solid.vertices.end(), vertices.begin(), vertices.end());
    for (const auto& [i, j, k] : triangles) {
      solid.triangles.push_back({first + i, first + j, first + k});
    }
    polyhedra.emplace_back(vertices, triangles);
  }
  solid.compound = std::make_shared<Compound>(std::move(polyhedra));
  return solid;
}

double Solid::distance(const Vec3& point, double cap) const {
  if (compound) return compound->nearest(point, cap).distance;
  const Vec3 local = rotation.transpose() * (point - center);
  if (shape == Shape::kBox) return distance_past(Vec3(local.cwiseAbs() - half_size));
  if (shape == Shape::kCylinder) return distance_past(beyond_cylinder(local, half_size));
  return local.norm() - half_size.x();
}

Vec3 Solid::normal(const Vec3& point) const {
  if (compound) return compound->way_out(point);
  const Vec3 local = rotation.transpose() * (point - center);
  const Vec3 side = local.unaryExpr([](double x) { return x < 0 ? -1.0 : 1.0; });
  if (shape == Shape::kBox) {
    return rotation * direction_past(Vec3(local.cwiseAbs() - half_size)).cwiseProduct(side);
  }
  if (shape == Shape::kCylinder) {
    const Eigen::Vector2d mix = direction_past(beyond_cylinder(local, half_size));
    return rotation *
           (mix[0] * unit_or_x({local.x(), local.y(), 0}) + mix[1] * side.z() * Vec3::UnitZ());
  }
  return rotation * unit_or_x(local);
}

bool Solid::lets_pass(const SweptBall& ball) const {
  if (compound) return compound->lets_pass(ball);
  return ball.passes([&](const Vec3& point) { return Proximity{distance(point), normal(point)}; });
}

}  // namespace tautband
