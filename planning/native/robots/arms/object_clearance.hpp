// Keeps the arms' links off the object that their hands hold.
#pragma once

#include "arms.hpp"
#include "robots/constraints.hpp"

namespace tautband {

// The planner knows only the band. The object may be anywhere in a curtain that hangs from it.
struct Curtain {
  double span;  // the band's length when the object has no slack [m]
  double hang;  // how far the object reaches from a band of that length [m]

  // Slack hangs lowest as a V.
  double depth(double band_length) const {
    return hang + std::sqrt(std::max(span * span - band_length * band_length, 0.0)) / 2;
  }
};

// It is tested wherever the band is, which is at every step of a motion.
class ObjectClearance : public ConstrainedRobot {
 public:
  // `robot` is `arms`, perhaps under other constraints. Links keep `gap` [m] from the curtain.
  ObjectClearance(const Robot& robot, const Arms& arms, const Curtain& curtain, double gap);

  // Lets each link that touches the curtain at `config` keep clear of `band` alone from now on, or
  // not even of that, so that a path can begin or end there.
  void excuse(const Config& config, const Polyline& band);

  // Counts what has been excused: 1 for a link in the curtain, and 2 for one on the band.
  int excuses() const;

  bool is_free(const Config& at) const final { return robot_.is_free(at); }
  bool can_move(const Config& a, const Config& b) const final { return robot_.can_move(a, b); }
  bool admits(const Tips& from, const Tips& to) const final { return robot_.admits(from, to); }
  bool is_clear_of(const Config& config, const Band& band) const final;

 private:
  enum Avoids { kCurtain, kBand, kNothing };

  struct Link {
    const CollisionBody* body;
    int avoids;
  };

  bool touches(const Link& link, const KinematicTree::Poses& poses, const Polyline& band) const;

  const Arms& arms_;
  Curtain curtain_;
  double gap_;
  std::vector<Link> links_;
};

struct NodeDistance {
  int node;
  double gap;       // [m]; negative inside the link's spheres
  Vec3 away;        // from the node to the link
  Joints gradient;  // of the gap by the joints, if the node stays where it is
};

// For the controller: the nearest of `nodes` to each link but the hands, if it is within `range`.
std::vector<NodeDistance> node_distances(const CollisionModel& model, std::array<int, 2> tip_links,
                                         const Joints& q, const Polyline& nodes, double range);

}  // namespace tautband
