// Gilbert, Johnson and Keerthi's algorithm (GJK) finds the point of {a - b} that is nearest the
// origin.
#include "hull.hpp"

#include <Eigen/LU>

namespace tautband {
namespace {

Sphere as_sphere(const Vec3& point) { return {point, 0}; }

// Up to four points of {a - b}, and the point of their hull that is nearest the origin.
struct Simplex {
  struct Point {
    Vec3 difference, on_a;
  };

  std::array<Point, 4> corners;
  int size;
  Point nearest;

  // The face of this and `newest` that is nearest the origin. It always includes `newest`.
  Simplex with(const Point& newest) const {
    Simplex best{{newest}, 1, newest};
    for (int members = 1; members < 1 << size; ++members) {
      Simplex face{{newest}, 1, newest};
      Eigen::Matrix3d edges = Eigen::Matrix3d::Zero(), edges_on_a = edges;
      for (int i = 0; i < size; ++i) {
        if (!(members >> i & 1)) continue;
        edges.col(face.size - 1) = corners[i].difference - newest.difference;
        edges_on_a.col(face.size - 1) = corners[i].on_a - newest.on_a;
        face.corners[face.size++] = corners[i];
      }
      Eigen::Matrix3d gram = edges.transpose() * edges;
      for (int unused = face.size - 1; unused < 3; ++unused) gram(unused, unused) = 1;
      const Vec3 shares = -gram.inverse() * (edges.transpose() * newest.difference);
      if (!((shares.array() >= 0).all() && shares.sum() <= 1)) continue;  // Or NaN, if it is flat.
      face.nearest = {newest.difference + edges * shares, newest.on_a + edges_on_a * shares};
      if (face.nearest.difference.squaredNorm() < best.nearest.difference.squaredNorm())
        best = face;
    }
    return best;
  }
};

}  // namespace

Hull::Hull(const Polyline& corners, double skin)
    : corners_(mapped(corners, as_sphere)), first_corner_(corners.front()), skin_(skin) {}

Vec3 Hull::support(const Vec3& direction, Vec3 guess) const {
  double height = guess.dot(direction);
  corners_.any(
      [&](const Sphere& sphere) { return sphere.centre.dot(direction) + sphere.radius > height; },
      [&](const Sphere& corner) {
        guess = corner.centre;
        height = guess.dot(direction);
        return false;
      });
  return guess;
}

std::optional<Separation> separation(const Hull& a, const Eigen::Isometry3d& a_in_b, const Hull& b,
                                     double within, Seek seek) {
  constexpr int kMaxIterations = 64;
  constexpr double kAccuracy = 1e-9;
  const double skins = a.skin() + b.skin();
  Vec3 of_a = a.first_corner(), of_b = b.first_corner();
  const Simplex::Point start{a_in_b * of_a - of_b, a_in_b * of_a};
  Simplex simplex{{start}, 1, start};
  double at_least = 0;
  for (int iteration = 0; iteration < kMaxIterations; ++iteration) {
    const Simplex::Point& nearest = simplex.nearest;
    const double at_most = nearest.difference.norm();
    if (simplex.size == 4 || at_most < kAccuracy) {
      if (-skins >= within) return std::nullopt;
      return Separation{-skins, nearest.on_a, Vec3::Zero()};
    }
    const Vec3 away = nearest.difference / at_most;
    if (seek == Seek::kAny && at_most - skins < within) {
      return Separation{at_most - skins, nearest.on_a, away};
    }
    of_a = a.support(-a_in_b.linear().transpose() * away, of_a);
    of_b = b.support(away, of_b);
    const Vec3 on_a = a_in_b * of_a, difference = on_a - of_b;
    at_least = std::max(at_least, difference.dot(away));
    if (at_least - skins >= within) return std::nullopt;
    if (at_most - at_least < kAccuracy) break;
    const Simplex next = simplex.with({difference, on_a});
    if (next.nearest.difference.norm() >= at_most) break;  // Rounding has taken over.
    simplex = next;
  }
  return Separation{at_least - skins, simplex.nearest.on_a,
                    simplex.nearest.difference.normalized()};
}

}  // namespace tautband
