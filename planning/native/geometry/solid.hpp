// One obstacle: its exact shape for distances, and a polyhedron round it for the band.
#pragma once

#include <memory>

#include "compound.hpp"

namespace tautband {

enum class Shape { kBox, kCylinder, kSphere, kCompound };

struct Solid {
  Shape shape;
  Vec3 center;
  Eigen::Matrix3d rotation;         // from the solid's frame to the world's
  Vec3 half_size;                   // in the solid's frame; a cylinder's axis is z
  Polyline vertices;                // in the world frame
  std::vector<Triangle> triangles;  // anticlockwise seen from outside
  std::shared_ptr<const Compound> compound = nullptr;  // the shape, if that is kCompound

  // The union of closed convex polyhedra, each given as its vertices and triangles.
  static Solid of(const std::vector<std::pair<Polyline, std::vector<Triangle>>>& pieces);

  // The signed distance, negative inside. One of `cap` or more may be understated, down to `cap`.
  double distance(const Vec3& point, double cap = kInfinity) const;

  // The unit direction in which the distance grows.
  Vec3 normal(const Vec3& point) const;

  bool lets_pass(const SweptBall& ball) const;
};

}  // namespace tautband
