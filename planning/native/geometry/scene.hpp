// Distance queries and ray casts among the obstacles. A scene is immutable; threads may share it.
#pragma once

#include <optional>

#include "aabb_tree.hpp"
#include "convex_edges.hpp"
#include "solid.hpp"

namespace tautband {

class Scene {
 public:
  explicit Scene(std::vector<Solid> solids);

  // The signed distance to the nearest obstacle, or `cap` if that is less. A low cap is faster.
  double distance(const Vec3& point, double cap = kInfinity) const;

  Proximity proximity(const Vec3& point) const;

  // A place close to `point` and at least `clearance` from every polyhedron, if one is found.
  std::optional<Vec3> push_out(const Vec3& point, double clearance) const;

  // Whether a ball stays clear all the way from `a` to `b`. Exact for a ball up to kGraze
  // smaller, and never false for a ball that clears by its full radius.
  bool ball_can_move(const Vec3& a, const Vec3& b, double radius) const;
  static constexpr double kGraze = 0.001;

  // The share of the way from `a` to `b` at which it first meets a polyhedron's face, if it does.
  std::optional<double> first_hit(const Vec3& a, const Vec3& b) const { return cast(a, b, false); }

  bool line_of_sight(const Vec3& a, const Vec3& b) const { return !cast(a, b, true); }

  const std::vector<Solid>& solids() const { return solids_; }
  const ConvexEdges& edges() const { return edges_; }

 private:
  struct Face {
    Vec3 corner, side1, side2;
  };

  std::optional<double> cast(const Vec3& a, const Vec3& b, bool any_hit) const;

  std::vector<Solid> solids_;
  std::vector<double> skins_;  // how far each polyhedron stands off its solid
  std::vector<Face> faces_;
  AabbTree solid_tree_, face_tree_;
  ConvexEdges edges_;
};

}  // namespace tautband
