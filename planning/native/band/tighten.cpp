#include "tighten.hpp"

namespace tautband {
namespace {

using Line = std::vector<Contact>;

// Giving up at either limit leaves a band that is clear and a little too long: the safe side.
constexpr int kMaxPasses = 48;
constexpr int kMaxDepth = 24;
constexpr double kSettled = 2e-5;  // a contact this near its best place stays

// Straightens the corner line.back()-apex-b, and appends what it catches on, without b.
// This is Quickhull on the edges that cross the corner's triangle.
void straighten(const ConvexEdges& edges, Line& line, const Vec3& apex, const Vec3& b,
                int depth = kMaxDepth) {
  const auto hit = edges.first_hit(SweptTriangle(line.back().point, apex, b));
  if (!hit) return;
  const auto& [point, below_apex] = hit->crossing;
  if (below_apex <= 2 * kStandOff || depth == 0) return line.push_back({apex, hit->edge});
  // Between the apex and the first hit the triangle is empty.
  const Vec3 rest = point + kStandOff / below_apex * (apex - point);
  straighten(edges, line, apex, rest, depth - 1);
  line.push_back({rest, hit->edge});
  straighten(edges, line, apex, b, depth - 1);
}

// Straightens every corner that its edge no longer holds. Returns whether any gave way.
bool release(const ConvexEdges& edges, const Line& before, Line& line) {
  bool changed = false;
  line.assign(1, before.front());
  for (size_t next = 1; next < before.size(); ++next) {
    const Vec3& b = before[next].point;
    while (line.size() > 1) {
      const Contact corner = line.back();
      const SweptTriangle triangle(line[line.size() - 2].point, corner.point, b);
      if (corner.edge >= 0 && !triangle.flat() && triangle.crossing(edges[corner.edge])) break;
      line.pop_back();
      const size_t kept = line.size();
      straighten(edges, line, corner.point, b);
      changed |= line.back().point != corner.point;
      if (line.size() > kept) break;
    }
    line.push_back(before[next]);
  }
  return changed;
}

// Moves each contact to its target by adding the detour contact-target-contact and straightening
// the two old corners. Returns whether any moved.
bool slide(const Scene& scene, const Line& before, const Polyline& targets, Line& line) {
  bool moved = false;
  line.assign(1, before.front());
  for (size_t i = 1; i + 1 < before.size(); ++i) {
    const Vec3& from = before[i].point;
    Contact to{targets[i], before[i].edge};
    double distance = (to.point - from).norm();
    if (const auto hit = distance > kSettled ? scene.first_hit(from, to.point) : std::nullopt) {
      const double clear = *hit * distance - kStandOff;
      to = {from + clear / distance * (to.point - from)};
      distance = clear;
    }
    if (distance <= kSettled) {
      line.push_back({from, to.edge});
      continue;
    }
    straighten(scene.edges(), line, from, to.point);
    line.push_back(to);
    straighten(scene.edges(), line, from, before[i + 1].point);
    moved = true;
  }
  line.push_back(before.back());
  return moved;
}

}  // namespace

void tighten(const Scene& scene, Line& line) {
  thread_local Line released;
  for (int pass = 0; pass < kMaxPasses; ++pass) {
    const bool changed = release(scene.edges(), line, released);
    if (released.size() == 2) {
      line = released;
      return;
    }
    const bool moved = slide(scene, released, slide_along_edges(scene.edges(), released), line);
    if (!changed && !moved) return;
  }
}

}  // namespace tautband
