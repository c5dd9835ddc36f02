// A convex polyhedron, and the exact distance to it.
#pragma once

#include "geometry.hpp"

namespace tautband {

struct Proximity {
  double distance;  // negative inside; infinite in an empty scene
  Vec3 normal;      // the unit direction in which the distance grows
  int index = -1;   // of the nearest solid or piece, if there is one
};

class Polyhedron {
 public:
  // `triangles` close round a convex volume, anticlockwise seen from outside.
  Polyhedron(Polyline vertices, const std::vector<Triangle>& triangles);

  // Finds the nearest point. A distance of `cap` or more may be understated, down to `cap`.
  Proximity nearest(const Vec3& point, double cap) const;

  // How far `point`, which is inside, can go along the unit `direction` and stay inside.
  double room(const Vec3& point, const Vec3& direction) const;

  // Calls visit(normal, depth) with each face's plane and how far below it `point` is.
  template <class Visit>
  void for_each_face(const Vec3& point, Visit visit) const {
    for (int face = 0; face < planes_.rows(); ++face) visit(normal(face), -height(face, point));
  }

  const Box& bounds() const { return bounds_; }

 private:
  struct Foot {
    Vec3 point;
    int vertex;  // of the face, edge or corner that the point is on
  };

  Vec3 normal(int face) const { return planes_.row(face).head<3>(); }
  double height(int face, const Vec3& point) const {
    return normal(face).dot(point) - planes_(face, 3);
  }
  int highest_face(const Vec3& point) const;
  Foot foot(int face, const Vec3& point) const;

  Polyline vertices_;
  std::vector<Triangle> faces_;
  Eigen::Matrix<double, Eigen::Dynamic, 4> planes_;  // n and d of n·x = d, by column
  std::vector<std::vector<int>> faces_at_;           // each vertex
  Box bounds_;
};

}  // namespace tautband
