#include "visibility.hpp"

#include <algorithm>
#include <queue>

namespace tautband {
namespace {

constexpr int kMaxSights = 2000;

// Keeps the contacts, so that neighbouring samples see each other along the band.
Polyline subdivided(const Band& band, double spacing) {
  spacing = std::max(spacing, band.length() / kMaxSights);
  const Polyline corners = band.points();
  Polyline samples{corners.front()};
  for (size_t i = 1; i < corners.size(); ++i) {
    const Vec3 piece = corners[i] - corners[i - 1];
    const int parts = std::ceil(piece.norm() / spacing);
    for (int part = 1; part <= parts; ++part)
      samples.push_back(corners[i - 1] + piece * part / parts);
  }
  return samples;
}

}  // namespace

bool are_similar(const Band& a, const Band& b, double spacing) {
  if (a.coincides(b)) return true;
  const Scene& scene = a.scene();
  const Polyline first = subdivided(a, spacing), second = subdivided(b, spacing);
  const int rows = first.size(), columns = second.size();
  if (!scene.line_of_sight(first.back(), second.back())) return false;

  std::vector<bool> queued(rows * columns);
  std::priority_queue<std::tuple<int, int, int>> frontier;  // nearest to the last ends first
  const auto expand = [&](int row, int column) {
    for (int i = std::max(row - 1, 0); i <= std::min(row + 1, rows - 1); ++i) {
      for (int j = std::max(column - 1, 0); j <= std::min(column + 1, columns - 1); ++j) {
        if (queued[i * columns + j]) continue;
        queued[i * columns + j] = true;
        frontier.emplace(-(rows - i) * (rows - i) - (columns - j) * (columns - j), i, j);
      }
    }
  };
  expand(0, 0);
  while (!frontier.empty()) {
    const auto [closeness, row, column] = frontier.top();
    frontier.pop();
    if (!scene.line_of_sight(first[row], second[column])) continue;
    if (row == rows - 1 && column == columns - 1) return true;
    expand(row, column);
  }
  return false;
}

}  // namespace tautband
