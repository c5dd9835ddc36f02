// Gilbert, Johnson and Keerthi's algorithm (GJK) finds the point of {a - b} that is nearest the
// origin.
#include "hull.hpp"

#include <algorithm>
#include <numeric>

#include "sphere_tree.hpp"

namespace tautband {
namespace {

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
    std::array<Vec3, 3> edges;
    for (int i = 0; i < size; ++i) edges[i] = corners[i].difference - newest.difference;
    const Vec3 to_origin = -newest.difference;
    Vec3 best = Vec3::Zero();  // The share of each edge in the way to the nearest point.
    double least = to_origin.squaredNorm();
    const auto offer = [&](const Vec3& shares) {
      if (!((shares.array() >= 0).all() && shares.sum() <= 1)) return;  // Or NaN, if it is flat.
      Vec3 point = newest.difference;
      for (int i = 0; i < size; ++i) point += shares[i] * edges[i];
      if (point.squaredNorm() < least)
        std::tie(least, best) = std::pair(point.squaredNorm(), shares);
    };
    for (int i = 0; i < size; ++i) {
      offer(Vec3::Unit(i) * (edges[i].dot(to_origin) / edges[i].squaredNorm()));
      for (int j = 0; j < i; ++j) {
        const Vec3 normal = edges[i].cross(edges[j]), across = normal.cross(to_origin);
        offer((Vec3::Unit(i) * across.dot(edges[j]) - Vec3::Unit(j) * across.dot(edges[i])) /
              normal.squaredNorm());
      }
    }
    if (size == 3) {
      const auto volume = [&](const Vec3& a, int b, int c) {
        return a.dot(edges[b].cross(edges[c]));
      };
      offer(Vec3(volume(to_origin, 1, 2), volume(to_origin, 2, 0), volume(to_origin, 0, 1)) /
            volume(edges[0], 1, 2));
    }
    Simplex face{{newest}, 1, newest};
    for (int i = 0; i < size; ++i) {
      if (best[i] == 0) continue;
      face.corners[face.size++] = corners[i];
      face.nearest.difference += best[i] * edges[i];
      face.nearest.on_a += best[i] * (corners[i].on_a - newest.on_a);
    }
    return face;
  }
};

}  // namespace

Hull::Hull(const Polyline& corners, double skin)
    : corners_(corners), cells_(6 * kCells * kCells), skin_(skin) {
  std::vector<int> all(corners.size());
  std::iota(all.begin(), all.end(), 0);
  for (int face = 0; face < 6; ++face) fill_cells(face, 0, 0, kCells, all);
}

// A corner that another matches along all four edges of a cone of directions is matched by that
// one everywhere inside it. The others tried are the farthest along each edge, and the middle.
void Hull::fill_cells(int face, int row, int column, int size, const std::vector<int>& candidates) {
  Eigen::Matrix<double, 4, 3> edges;
  for (int edge = 0, axis = face / 2; edge < 4; ++edge) {
    edges(edge, axis) = face % 2 ? -1 : 1;
    edges(edge, (axis + 1) % 3) = 2.0 * (row + edge / 2 * size) / kCells - 1;
    edges(edge, (axis + 2) % 3) = 2.0 * (column + edge % 2 * size) / kCells - 1;
  }
  using Heights = Eigen::Array4d;
  const auto heights = mapped(candidates, [&](int i) -> Heights { return edges * corners_[i]; });
  std::array<size_t, 5> leaders{};
  for (size_t i = 0; i < heights.size(); ++i) {
    for (int edge = 0; edge < 4; ++edge) {
      if (heights[i][edge] > heights[leaders[edge]][edge]) leaders[edge] = i;
    }
    if (heights[i].sum() > heights[leaders[4]].sum()) leaders[4] = i;
  }
  std::vector<int> kept;
  for (size_t i = 0; i < heights.size(); ++i) {
    bool matched = false, leads = false;
    for (const size_t leader : leaders) {
      matched |= (heights[leader] - heights[i]).minCoeff() >= 0;
      leads |= leader == i;
    }
    if (leads || !matched) kept.push_back(candidates[i]);
  }
  if (size > 1 && kept.size() > 4) {
    for (int part = 0, half = size / 2; part < 4; ++part) {
      fill_cells(face, row + part / 2 * half, column + part % 2 * half, half, kept);
    }
    return;
  }
  const std::pair<int, int> range(listed_.size(), listed_.size() + kept.size());
  listed_.insert(listed_.end(), kept.begin(), kept.end());
  for (int i = row; i < row + size; ++i) {
    std::fill_n(&cells_[(face * kCells + i) * kCells + column], size, range);
  }
}

const Vec3& Hull::support(const Vec3& direction) const {
  int axis;
  const double scale = kCells / (2 * direction.cwiseAbs().maxCoeff(&axis));
  const auto cell_along = [&](int other) {
    return std::clamp(int(direction[other % 3] * scale + kCells / 2), 0, kCells - 1);
  };
  const int face = 2 * axis + (direction[axis] < 0);
  const auto [first, last] =
      cells_[(face * kCells + cell_along(axis + 1)) * kCells + cell_along(axis + 2)];
  int farthest = 0;
  double most = -kInfinity;
  for (int i = first; i < last; ++i) {
    const double height = corners_[listed_[i]].dot(direction);
    farthest = height > most ? listed_[i] : farthest;
    most = std::max(most, height);
  }
  return corners_[farthest];
}

std::optional<Separation> separation(const Hull& a, const Eigen::Isometry3d& a_in_b, const Hull& b,
                                     const Vec3& guess, double within, Seek seek) {
  constexpr int kMaxIterations = 64;
  constexpr double kAccuracy = 1e-9;
  const double skins = a.skin() + b.skin();
  const auto lowest = [&](const Vec3& away) -> Simplex::Point {
    const Vec3 on_a = placed(a_in_b, a.support(-(a_in_b.linear().transpose() * away)));
    return {on_a - b.support(away), on_a};
  };
  const Vec3 first_way = guess.norm() > kAccuracy ? guess.normalized() : Vec3::UnitZ();
  const Simplex::Point start = lowest(first_way);
  double at_least = std::max(0.0, start.difference.dot(first_way));
  if (at_least - skins >= within) return std::nullopt;
  Simplex simplex{{start}, 1, start};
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
    const Simplex::Point newest = lowest(away);
    at_least = std::max(at_least, newest.difference.dot(away));
    if (at_least - skins >= within) return std::nullopt;
    if (at_most - at_least < kAccuracy) break;
    const Simplex next = simplex.with(newest);
    if (next.nearest.difference.norm() >= at_most) break;  // Rounding has taken over.
    simplex = next;
  }
  return Separation{at_least - skins, simplex.nearest.on_a,
                    simplex.nearest.difference.normalized()};
}

}  // namespace tautband
