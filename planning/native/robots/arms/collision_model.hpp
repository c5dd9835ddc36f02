// Keeps a robot's links apart from the scene and from each other.
#pragma once

#include "part.hpp"

namespace tautband {

using LinkPairs =
    Eigen::Matrix<bool, Eigen::Dynamic, Eigen::Dynamic>;  // Symmetric, links by links.

// Where a link comes nearest to another link or to an obstacle.
struct Approach {
  int link;
  int other;  // A link, or an obstacle if `with_scene`.
  bool with_scene;
  double gap;        // [m]; negative if they overlap.
  double clearance;  // The least gap that counts as free [m].
  Joints gradient;   // Of the gap.
};

class CollisionModel {
 public:
  // Along a free motion, a gap may fall short of its clearance by this much [m], and no more.
  static constexpr double kTolerance = 0.0005;

  // `pieces` are in their links' frames. Links at most three joints apart are built to pass close
  // by each other, so they need keep only kTolerance; all else keeps `clearance`.
  CollisionModel(KinematicTree tree, const std::vector<Piece>& pieces, const LinkPairs& checked,
                 std::vector<Solid> obstacles, double clearance);

  const KinematicTree& tree() const { return tree_; }

  bool is_free(const Joints& q) const;

  // Whether the whole straight line is free, not just samples of it. A gap that starts below its
  // clearance may stay so, as long as it is no overlap and does not shrink.
  bool is_free_motion(const Joints& from, const Joints& to) const;

  // One for each pair whose gap is less than (1 + room) * clearance + range [m].
  std::vector<Approach> approaches(const Joints& q, double range, double room = 0) const;

  // The least gap to an obstacle, or the deepest overlap of two links if any overlap [m].
  double least_gap(const Joints& q) const;

 private:
  // Links of one body that are checked against the same things.
  struct Mounted {
    int body;
    Part part;
  };

  struct Check {
    int part;
    int other;  // A part, or an obstacle if `with_scene`.
    bool with_scene;
    double clearance;
  };

  struct Placed {
    KinematicTree::Poses bodies;
    std::vector<Sphere> parts;  // Their outermost spheres.
  };

  // A check that a stretch of a motion has still to pass.
  struct Doubt {
    int check;
    double clearance;
    double sweep;  // The most that its gap can change over the whole motion [m].
  };

  Placed place(const Joints& q) const;
  bool never_close(const Check& check, const Joints& levers) const;
  static bool are_far_apart(const Placed& placed, const Check& check, double distance);
  bool is_closer(const Placed& placed, const Check& check, double distance) const;
  std::optional<Gap> gap(const Placed& placed, const Check& check, double within, Seek seek) const;
  bool certify(const Joints& middle, const Joints& half, double share,
               const std::vector<Doubt>& doubts) const;

  KinematicTree tree_;
  std::vector<Solid> obstacles_;
  std::vector<Mounted> parts_;
  std::vector<Check> checks_;
  Eigen::MatrixXd levers_;  // Checks by variables: bounds on each gap's rate of change.
};

// The pairs of links that touch in all but `misses` of `states`, which are rows. Across a single
// joint it is enough that their spheres do: there, the joint's limits are what keeps the links
// apart.
LinkPairs always_touching(const KinematicTree& tree, const std::vector<Piece>& pieces,
                          const Eigen::MatrixXd& states, int misses);

}  // namespace tautband
