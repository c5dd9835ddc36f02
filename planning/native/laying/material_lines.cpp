#include "material_lines.hpp"

#include <algorithm>

namespace tautband {

Tips MaterialLines::at(double depth) const {
  const double place = std::clamp(depth / length, 0.0, 1 - 1e-12) * (lines[0].size() - 1);
  const int index = place;
  const auto on = [&](const Polyline& line) -> Vec3 {
    return line[index] + (place - index) * (line[index + 1] - line[index]);
  };
  return {on(lines[0]), on(lines[1])};
}

Tips MaterialLines::onwards(double depth, double trail) const {
  const double middle = std::min(depth, length), half = length / 24;
  const Tips ahead = at(middle - half), behind = at(middle + half + trail);
  return {(ahead[0] - behind[0]).normalized(), (ahead[1] - behind[1]).normalized()};
}

Polyline MaterialLines::between(double depth) const {
  const auto [first, last] = at(depth);
  Polyline route{first};
  if (is_rope) {
    const int passed = std::clamp(depth / length, 0.0, 1.0) * (lines[0].size() - 1) + 1;
    route.insert(route.end(), lines[0].begin() + passed, lines[0].end());
    route.insert(route.end(), lines[1].rbegin(), lines[1].rend() - passed);
  }
  route.push_back(last);
  return route;
}

double MaterialLines::bow(double depth) const {
  const Polyline route = between(depth);
  const Vec3 chord = level(route.back() - route.front()).normalized();
  double most = 0;
  for (const Vec3& point : route) {
    const Vec3 offset = level(point - route.front());
    most = std::max(most, (offset - offset.dot(chord) * chord).norm());
  }
  return most;
}

double MaterialLines::highest() const {
  double top = -kInfinity;
  for (const Polyline& line : lines) {
    for (const Vec3& point : line) top = std::max(top, point.z());
  }
  return top;
}

}  // namespace tautband
