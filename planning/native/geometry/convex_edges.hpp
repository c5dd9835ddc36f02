// The obstacles' convex edges: the only places where a taut band can bend.
#pragma once

#include <optional>

#include "aabb_tree.hpp"
#include "solid.hpp"

namespace tautband {

constexpr double kStandOff = 1e-4;  // between a resting band and the faces it rests on
constexpr double kMinGap = 1e-6;    // no segment is laid closer to an edge; far above rounding

struct ConvexEdge {
  Vec3 from, to;      // a little past the edge's ends, to close the seams between touching solids
  Vec3 direction;     // unit
  Vec3 offset_point;  // a point of the parallel line, kStandOff outside, on which contacts slide
};

// The triangle that the corner a-apex-b sweeps as it is pulled straight to a-b.
class SweptTriangle {
 public:
  SweptTriangle(const Vec3& a, const Vec3& apex, const Vec3& b);

  struct Crossing {
    Vec3 point;
    double depth;  // below the apex, measured at right angles to a-b
  };

  // Where `edge` passes through the triangle, or within kMinGap of a-b.
  std::optional<Crossing> crossing(const ConvexEdge& edge) const;

  // Whether the triangle is too thin to hold anything.
  bool flat() const { return flat_; }

  Box bounds() const;

 private:
  Vec3 a_, apex_, b_, normal_;
  bool flat_;
};

class ConvexEdges {
 public:
  explicit ConvexEdges(const std::vector<Solid>& solids);

  const ConvexEdge& operator[](int index) const { return edges_[index]; }

  struct Hit {
    int edge;
    SweptTriangle::Crossing crossing;
  };

  // The edge that the triangle meets first, coming down from its apex.
  std::optional<Hit> first_hit(const SweptTriangle& triangle) const;

 private:
  std::vector<ConvexEdge> edges_;
  AabbTree tree_;
};

}  // namespace tautband
