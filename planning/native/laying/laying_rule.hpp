// The one rule for laying an object: each gripper is above the contact line by what still hangs.
//
// The *contact line* parts the material that lies on its targets from that which hangs. Advancing
// it to the grippers gives the stroke. Where there is less headroom, the rest is drawn in behind.
#pragma once

#include "band/band.hpp"
#include "material_lines.hpp"
#include "robots/constraints.hpp"
#include "robots/held_balls.hpp"

namespace tautband {

struct Stroke {
  std::vector<Tips> waypoints;
  std::vector<double> depths;  // of the contact line at each
  Band band;                   // at the first
};

struct LayingRule {
  std::shared_ptr<const Scene> scene;
  MaterialLines lines;
  HeldBalls held;
  std::optional<Footprint> footprint;  // of a cloth that is kept flat
  Box bounds;                          // of the tips
  double clearance;                    // that a tip must keep from obstacles
  double goal_clearance;               // a little more, which it is given
  double step;                         // of the contact line
  double resolution;                   // of the search for where the tips fit
  double widest;                       // between the tips
  double longest;                      // of the material between them
  double bend;                         // the least radius round which that goes
  double tolerance;                    // of a target, sideways

  // Picks the object up from its lines, as high and as far as is free, and reverses that. The
  // depth `touch` lands first, from a start at the depth `top`. At most `highest` is lifted, and
  // the tips are put `room` from obstacles.
  std::optional<Stroke> stroke(double touch, double top, double highest, double room) const;

 private:
  struct LastPose {
    double depth, lift;
    Band band;
  };

  std::optional<LastPose> last_pose(double room) const;
  std::optional<Tips> pose(double depth, double height, double back, double room) const;
  Tips lean(double depth, double arc, const Tips& up) const;
  bool can_move(const Tips& from, const Tips& to) const;
};

}  // namespace tautband
