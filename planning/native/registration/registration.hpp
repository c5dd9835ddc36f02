// Non-rigid registration of a rope or a cloth to a point cloud: iterative closest points, with a
// Gauss-Newton step for each set of matches. All is in the camera's frame.
#pragma once

#include "banded_system.hpp"
#include "cloud.hpp"
#include "grid_surface.hpp"

namespace tautband {

// The weights are those of squared distances, beside the cloud's own.
struct RegistrationSettings {
  double reach;        // A point this far from the object counts a quarter.
  double stretch;      // Of a link that is longer than at rest.
  double compression;  // Of one that is shorter, as a cloth's is across a wrinkle.
  double shear;        // Of a cloth's diagonals.
  double bending;      // Of the nodes' second differences.
  double coherence;    // Of the second differences of their offsets from the prediction.
  double rigidity;     // Of the first differences of those offsets.
  double inertia;      // Of the offsets themselves. It must be positive.
  int rounds;          // At most.
};

class Registration {
 public:
  // `spacing` is that of the columns and of the rows at rest. `radius` is a rope's, or zero.
  Registration(NodeGrid grid, const Eigen::Vector2d& spacing, double radius);

  // Moves `nodes` onto `cloud`. Each is also drawn to its own one of the `anchors`.
  Polyline fit(Polyline nodes, const Polyline& predicted, const Cloud& cloud, const Cloud& anchors,
               const RegistrationSettings& settings) const;

  // How far each point is from the rope's centre line, or from the cloth.
  std::vector<double> distances(const Polyline& nodes, const Cloud& cloud) const;

  int size() const { return grid_.size(); }

 private:
  struct Link {
    std::array<int, 2> nodes;
    double length;
    bool diagonal;
  };

  void add_cloud(BandedSystem& system, const Polyline& nodes, const Cloud& cloud,
                 double reach) const;
  void add_lengths(BandedSystem& system, const Polyline& nodes,
                   const RegistrationSettings& settings) const;
  void add_smoothness(BandedSystem& system, const Polyline& nodes, const Polyline& predicted,
                      const RegistrationSettings& settings) const;

  NodeGrid grid_;
  double radius_;
  std::vector<Link> links_;
  std::vector<std::array<int, 3>> triples_;  // Three nodes in a row or a column.
};

}  // namespace tautband
