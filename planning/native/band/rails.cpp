#include "rails.hpp"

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

// The length is convex in the contacts' places along their rails, with a tridiagonal Hessian.
// `boldness` 1 gives Newton's step, and 0 Weiszfeld's, which is slower but never overshoots.
void step(const Polyline& points, const Polyline& rails, double boldness, Polyline& result) {
  struct Row {
    double diagonal = 1e-9, upper = 0, pull = 0;
  };
  thread_local std::vector<Row> rows;
  const int count = points.size();
  rows.assign(count, Row{});
  for (int i = 0; i + 1 < count; ++i) {
    const Vec3 piece = points[i + 1] - points[i];
    const double stiffness = 1 / std::sqrt(piece.squaredNorm() + kSoftening);
    const double here = rails[i].dot(piece) * stiffness, next = rails[i + 1].dot(piece) * stiffness;
    rows[i].pull += here;
    rows[i + 1].pull -= next;
    rows[i].diagonal += (1 - boldness * here * here) * stiffness;
    rows[i + 1].diagonal += (1 - boldness * next * next) * stiffness;
    rows[i].upper = (boldness * here * next - rails[i].dot(rails[i + 1])) * stiffness;
  }
  for (int i = 1; i < count; ++i) {
    const double factor = rows[i - 1].upper / rows[i - 1].diagonal;
    rows[i].diagonal -= factor * rows[i - 1].upper;
    rows[i].pull -= factor * rows[i - 1].pull;
  }
  result.resize(count);
  double shift = 0;
  for (int i = count - 1; i >= 0; --i) {
    shift = (rows[i].pull - rows[i].upper * shift) / rows[i].diagonal;
    result[i] = points[i] + shift * rails[i];
  }
}

}  // namespace

const Polyline& shortest_on_rails(const Wires& wires, const std::vector<Contact>& line) {
  thread_local Polyline points, rails, trial;
  points.clear();
  rails.clear();
  for (const auto& [point, index] : line) {
    if (index < 0) {
      points.push_back(point);
      rails.push_back(Vec3::Zero());
    } else {
      const Wire& wire = wires[index];
      points.push_back(wire.rail + wire.direction.dot(point - wire.rail) * wire.direction);
      rails.push_back(wire.direction);
    }
  }
  double best = soft_length(points);
  for (int round = 0; round < kMaxSteps; ++round) {
    double gain = 0;
    for (const double boldness : {0.995, 0.0}) {
      step(points, rails, boldness, trial);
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
