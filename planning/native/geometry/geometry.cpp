#include "geometry.hpp"

#include <algorithm>

namespace tautband {

double length(const Polyline& line) {
  double sum = 0;
  for (size_t i = 1; i < line.size(); ++i) sum += (line[i] - line[i - 1]).norm();
  return sum;
}

Polyline resample(const Polyline& line, int count) {
  const double spacing = length(line) / (count - 1);
  Polyline samples{line.front()};
  samples.reserve(count);
  double walked = 0;
  for (size_t i = 1; i < line.size(); ++i) {
    const Vec3 piece = line[i] - line[i - 1];
    const double size = piece.norm();
    while (int(samples.size()) < count - 1 && samples.size() * spacing < walked + size) {
      samples.push_back(line[i - 1] + (samples.size() * spacing - walked) / size * piece);
    }
    walked += size;
  }
  samples.resize(count, line.back());
  return samples;
}

double distance_to_segment(const Vec3& point, const Vec3& a, const Vec3& b) {
  const Vec3 along = b - a;
  const double size = along.squaredNorm();
  const double share = size > 0 ? std::clamp((point - a).dot(along) / size, 0.0, 1.0) : 0.0;
  return (a + share * along - point).norm();
}

}  // namespace tautband
