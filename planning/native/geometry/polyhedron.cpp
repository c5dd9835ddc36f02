#include "polyhedron.hpp"

#include <algorithm>
#include <stdexcept>

namespace tautband {

Polyhedron::Polyhedron(Polyline vertices, const std::vector<Triangle>& triangles)
    : vertices_(std::move(vertices)), planes_(triangles.size(), 4), faces_at_(vertices_.size()) {
  for (const Vec3& vertex : vertices_) bounds_.extend(vertex);
  for (const Triangle& triangle : triangles) {
    const Vec3 &a = vertices_[triangle[0]], &b = vertices_[triangle[1]],
               &c = vertices_[triangle[2]];
    const Vec3 across = (b - a).cross(c - a);
    if (across.norm() < 1e-14) continue;  // a sliver, whose normal is only rounding
    planes_.row(faces_.size()) << across.normalized().transpose(), across.normalized().dot(a);
    for (const int vertex : triangle) faces_at_[vertex].push_back(faces_.size());
    faces_.push_back(triangle);
  }
  if (faces_.empty()) throw std::invalid_argument("a piece has no face");
  planes_.conservativeResize(faces_.size(), 4);
}

// Hill climbing, from the face that the point is highest above to ever nearer faces that are turned
// to it. On a convex surface that ends at the nearest point, and mostly within a step or two.
Proximity Polyhedron::nearest(const Vec3& point, double cap) const {
  const int top = highest_face(point);
  const double least = height(top, point);
  if (least <= 1e-9 || least >= cap) return {least, normal(top)};

  Foot best = foot(top, point);
  for (bool moved = true; moved;) {
    moved = false;
    const Vec3 from = best.point, away = point - from;
    const double gain = 1e-9 * away.norm();
    const auto leads_nearer = [&](int vertex) { return away.dot(vertices_[vertex] - from) > gain; };
    for (const int face : faces_at_[best.vertex]) {
      const auto& [i, j, k] = faces_[face];
      if (!(leads_nearer(i) || leads_nearer(j) || leads_nearer(k))) continue;
      if (height(face, point) < -1e-12) continue;
      const Foot next = foot(face, point);
      if ((point - next.point).squaredNorm() < (point - best.point).squaredNorm()) {
        best = next;
        moved = true;
      }
    }
  }
  const Vec3 away = point - best.point;
  return {away.norm(), away.normalized()};
}

double Polyhedron::room(const Vec3& point, const Vec3& direction) const {
  double least = kInfinity;
  for_each_face(point, [&](const Vec3& outward, double depth) {
    if (const double rate = outward.dot(direction); rate > 0) least = std::min(least, depth / rate);
  });
  return least;
}

int Polyhedron::highest_face(const Vec3& point) const {
  const int count = planes_.rows();
  const double *x = planes_.data(), *y = x + count, *z = y + count, *level = z + count;
  double most = -kInfinity;
  int top = 0;
  for (int face = 0; face < count; ++face) {
    const double above =
        x[face] * point.x() + y[face] * point.y() + z[face] * point.z() - level[face];
    if (above > most) std::tie(most, top) = std::pair(above, face);
  }
  return top;
}

// The triangle's nearest point is under `point`, or on a side that `point` is beyond.
Polyhedron::Foot Polyhedron::foot(int face, const Vec3& point) const {
  const Triangle& corners = faces_[face];
  const Vec3 up = normal(face);
  Foot best{point - height(face, point) * up, corners[0]};
  double least = kInfinity;
  for (int side = 0; side < 3; ++side) {
    const int from = corners[side], to = corners[(side + 1) % 3];
    const Vec3 along = vertices_[to] - vertices_[from], offset = point - vertices_[from];
    if (along.cross(offset).dot(up) >= 0) continue;
    const double share = std::clamp(offset.dot(along) / along.squaredNorm(), 0.0, 1.0);
    if (const double squared = (offset - share * along).squaredNorm(); squared < least) {
      least = squared;
      best = {vertices_[from] + share * along, share < 0.5 ? from : to};
    }
  }
  return best;
}

}  // namespace tautband
