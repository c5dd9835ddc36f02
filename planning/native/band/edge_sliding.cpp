// Slides the band's contacts along their edges to the least length, by a damped Newton method.
#include "tighten.hpp"

namespace tautband {
namespace {

constexpr int kMaxSteps = 16;
constexpr double kSoftening = 1e-12;  // m², so that two contacts may meet
constexpr double kNoGain = 1e-10;

double soft_length(const Polyline& points) {
  double sum = 0;
  for (size_t i = 1; i < points.size(); ++i) {
    sum += std::sqrt((points[i] - points[i - 1]).squaredNorm() + kSoftening);
  }
  return sum;
}

// Solves H s = -g by the Thomas algorithm, for the shifts s along `axes`: the length's Hessian H is
// tridiagonal. `lambda` 1 gives Newton's step, and 0 Weiszfeld's, slower but never overshooting.
void newton_step(const Polyline& points, const Polyline& axes, double lambda, Polyline& result) {
  struct Row {
    double diagonal = 1e-9, upper = 0, rhs = 0;
  };
  thread_local std::vector<Row> rows;
  const int count = points.size();
  rows.assign(count, Row{});
  for (int i = 0; i + 1 < count; ++i) {
    const Vec3 piece = points[i + 1] - points[i];
    const double stiffness = 1 / std::sqrt(piece.squaredNorm() + kSoftening);
    const double here = axes[i].dot(piece) * stiffness, next = axes[i + 1].dot(piece) * stiffness;
    rows[i].rhs += here;
    rows[i + 1].rhs -= next;
    rows[i].diagonal += (1 - lambda * here * here) * stiffness;
    rows[i + 1].diagonal += (1 - lambda * next * next) * stiffness;
    rows[i].upper = (lambda * here * next - axes[i].dot(axes[i + 1])) * stiffness;
  }
  for (int i = 1; i < count; ++i) {
    const double factor = rows[i - 1].upper / rows[i - 1].diagonal;
    rows[i].diagonal -= factor * rows[i - 1].upper;
    rows[i].rhs -= factor * rows[i - 1].rhs;
  }
  result.resize(count);
  double shift = 0;
  for (int i = count - 1; i >= 0; --i) {
    shift = (rows[i].rhs - rows[i].upper * shift) / rows[i].diagonal;
    result[i] = points[i] + shift * axes[i];
  }
}

}  // namespace

const Polyline& slide_along_edges(const ConvexEdges& edges, const std::vector<Contact>& line) {
  thread_local Polyline points, axes, trial;
  points.clear();
  axes.clear();
  for (const auto& [point, index] : line) {
    if (index < 0) {
      points.push_back(point);
      axes.push_back(Vec3::Zero());
    } else {
      const ConvexEdge& edge = edges[index];
      points.push_back(edge.offset_point +
                       edge.direction.dot(point - edge.offset_point) * edge.direction);
      axes.push_back(edge.direction);
    }
  }
  double best = soft_length(points);
  for (int round = 0; round < kMaxSteps; ++round) {
    double gain = 0;
    for (const double lambda : {0.995, 0.0}) {
      newton_step(points, axes, lambda, trial);
      gain = best - soft_length(trial);
      if (gain > -kNoGain) break;
    }
    if (!(gain > kNoGain)) break;
    points.swap(trial);
    best -= gain;
  }
  return points;
}

}  // namespace tautband
