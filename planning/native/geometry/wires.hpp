// The obstacles' convex edges: the only places where a taut band can bend.
#pragma once

#include <optional>

#include "box_tree.hpp"
#include "solid.hpp"

namespace tautband {

constexpr double kStandOff = 1e-4;  // between a resting band and the faces it rests on
constexpr double kMinGap = 1e-6;    // no segment is laid closer to a wire; far above rounding

struct Wire {
  Vec3 from, to;   // a little past the edge's ends, to close the seams between touching solids
  Vec3 direction;  // unit
  Vec3 rail;       // a point of the parallel line, kStandOff outside, on which contacts slide
};

// The triangle that the corner a-apex-b sweeps as it is pulled straight to a-b.
class Sweep {
 public:
  Sweep(const Vec3& a, const Vec3& apex, const Vec3& b);

  struct Crossing {
    Vec3 point;
    double depth;  // below the apex, measured at right angles to a-b
  };

  // Where `wire` passes through the triangle, or within kMinGap of a-b.
  std::optional<Crossing> crossing(const Wire& wire) const;

  // Too thin to hold anything.
  bool flat() const { return flat_; }

  Box bounds() const;

 private:
  Vec3 a_, apex_, b_, normal_;
  bool flat_;
};

class Wires {
 public:
  explicit Wires(const std::vector<Solid>& solids);

  const Wire& operator[](int index) const { return wires_[index]; }

  struct Snag {
    int wire;
    Sweep::Crossing crossing;
  };

  // The wire that the sweep meets first, coming down from its apex.
  std::optional<Snag> first_snag(const Sweep& sweep) const;

 private:
  std::vector<Wire> wires_;
  BoxTree tree_;
};

}  // namespace tautband
