// Discrete and continuous collision checks of a robot's links, against the scene and each other.
#pragma once

#include "broad_phase.hpp"
#include "clear_cells.hpp"
#include "collision_body.hpp"

namespace tautband {

using LinkPairs = Eigen::MatrixX<bool>;  // Symmetric, links by links.

// Where a link comes nearest to another link or to an obstacle.
struct DistanceResult {
  int link;
  int other;  // A link, or an obstacle if `with_scene`.
  bool with_scene;
  double gap;        // [m]; negative if they overlap.
  double clearance;  // The least gap that counts as free [m].
  Joints gradient;   // Of the gap, by the joints.
};

class CollisionModel {
 public:
  // Along a free motion, a gap may fall short of its clearance by this much [m], and no more.
  static constexpr double kTolerance = 0.0005;

  // `pieces` are in their links' frames. Links at most three joints apart are built to pass close
  // by each other, so they need keep only kTolerance; all else keeps `clearance`.
  CollisionModel(KinematicTree tree, const std::vector<ConvexPiece>& pieces,
                 const LinkPairs& checked, std::vector<Solid> obstacles, double clearance);

  const KinematicTree& tree() const { return tree_; }

  bool is_free(const Joints& q) const;
  LaneMask free_lanes(const JointLanes& q) const;

  // Whether the whole straight line is free, not just samples of it. A gap that starts below its
  // clearance may stay so, as long as it is no overlap and does not shrink.
  bool is_free_motion(const Joints& from, const Joints& to) const;

  // Returns the distance of each pair whose gap is less than (1 + room) * clearance + range [m].
  std::vector<DistanceResult> distances(const Joints& q, double range, double room = 0) const;

  // The least gap to an obstacle, or the deepest overlap of two links if any overlap [m].
  double least_gap(const Joints& q) const;

  // The bodies that move, less those that carry `tip_links`.
  std::vector<const CollisionBody*> all_but_hands(std::array<int, 2> tip_links) const;

 private:
  struct Check {
    int body;
    int other;  // A collision body, or an obstacle if `with_scene`.
    bool with_scene;
    double clearance;
    std::shared_ptr<const ClearCells> cells = nullptr;

    template <class State>
    bool is_known_clear(const State& from, const State& to) const {
      return cells && cells->cover(from, to);
    }
  };

  struct Posed {
    KinematicTree::Poses frames;
    std::vector<Sphere> outlines;  // Each collision body's outermost sphere.
  };

  struct PosedLanes {
    std::vector<PoseLanes> frames;
    std::vector<PointLanes> outlines;  // Their centres.
  };

  // A check that a stretch of a motion has still to pass.
  struct PendingCheck {
    int check;
    double clearance;
    double sweep;  // The most that its gap can change over the whole motion [m].
  };

  Posed posed_at(const Joints& q) const;
  bool are_adjacent(int a, int b) const { return tree_.joints_between(a, b) <= 3; }
  bool never_close(const Check& check, const Joints& bounds) const;
  static bool are_far_apart(const Posed& posed, const Check& check, double distance);
  bool is_closer(const Posed& posed, const Check& check, double distance) const;
  std::optional<Gap> gap(const Posed& posed, const Check& check, double within, Seek seek) const;

  // These are in collision_lanes.cpp.
  const PosedLanes& posed_at(const JointLanes& q) const;  // Valid until this thread's next call.
  LaneMask near_lanes(const PosedLanes& posed, const Check& check, double distance) const;
  std::optional<Gap> gap(const PosedLanes& posed, int lane, const Check& check, double within,
                         Seek seek) const;
  using PendingByLane = std::array<std::vector<PendingCheck>, kLanes>;
  bool sift(const PosedLanes& posed, const PendingCheck& each, LaneMask lanes, double spacing,
            PendingByLane& left) const;
  bool certify(const Config& from, const Config& change, double first, double spacing,
               const PendingByLane& pending) const;

  KinematicTree tree_;
  std::vector<Solid> obstacles_;
  std::vector<BoundingBox> obstacle_boxes_;
  std::vector<CollisionBody> bodies_;  // Each joins links that move as one and share checks.
  std::vector<int> movers_;            // Those that have all the links of a frame that moves.
  std::vector<Check> checks_;
  Eigen::MatrixXd motion_bounds_;  // Checks by variables: bounds on each gap's rate of change.
};

// Finds the pairs of links that touch in all but `misses` of `states`, which are rows. Across one
// joint it is enough that their spheres do: there, the joint's limits keep the links apart.
LinkPairs always_touching(const KinematicTree& tree, const std::vector<ConvexPiece>& pieces,
                          const Eigen::MatrixXd& states, int misses);

}  // namespace tautband
