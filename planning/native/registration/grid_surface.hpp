// A rope's or a cloth's nodes as a polyline or a surface, and the nearest place on it to a point.
#pragma once

#include "geometry/geometry.hpp"

namespace tautband {

// The nodes are numbered row by row. A rope is a single row.
struct NodeGrid {
  int columns, rows;

  int size() const { return columns * rows; }
  bool is_rope() const { return rows == 1; }
  bool on_border(int node) const;
};

// A place on a segment or a triangle.
struct Foot {
  Triangle nodes;  // A segment's third node has no share.
  Vec3 shares;     // Barycentric.
  Vec3 position;
};

class GridSurface {
 public:
  // Keeps a reference to `nodes`.
  GridSurface(NodeGrid grid, const Polyline& nodes);

  Foot nearest(const Vec3& point);

  // Projects onto the directions in which a point at `foot` can tell where the object is: those
  // across the rope, or the cloth's normal.
  Eigen::Matrix3d across(const Foot& foot) const;

  bool on_border(const Foot& foot) const;

 private:
  Foot on_segment(const Vec3& point, int a, int b, int third) const;
  Foot on_triangle(const Vec3& point, const Triangle& corners) const;

  NodeGrid grid_;
  const Polyline& nodes_;
  Eigen::Array<float, Eigen::Dynamic, 3> coordinates_;
  Eigen::ArrayXf squared_distances_;
  float half_link_squared_ = 0;
};

}  // namespace tautband
