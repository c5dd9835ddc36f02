// The task's error, and the motion of the object that would reduce it.
#pragma once

#include "coverage.hpp"
#include "navigation.hpp"

namespace tautband {

// The paper's correspondences, listed by target.
struct Correspondences {
  std::vector<int> points;        // the object's node that should go there
  std::vector<double> distances;  // how far it has to go; never less than the straight line
  std::vector<uint8_t> covered;
};

struct Motion {
  Polyline displacements;       // for each of the object's nodes
  std::vector<double> weights;  // how much each matters
};

class TaskError {
 public:
  // `matched` gives each target's node for a match goal, and is empty for a cover goal.
  TaskError(const Scene& scene, const Box& bounds, double step, const Polyline& targets,
            const Tolerance& tolerance, std::vector<int> matched, std::vector<Triangle> triangles);

  // The paper's CalculateCorrespondences, at its worst for nodes that may be off by `uncertainty`.
  Correspondences correspond(const Polyline& points, const std::vector<double>& uncertainty) const;

  // The paper's FollowNavigationFunction, for the uncovered targets.
  Motion correction(const Polyline& points, const Correspondences& pairs) const;

  // The object at each of up to `horizon` lattice steps, `points` first, if every node followed
  // the navigation functions of its targets, covered or not.
  std::vector<Polyline> roll_out(const Polyline& points, const Correspondences& pairs,
                                 int horizon) const;

  int target_count() const { return targets_.size(); }
  int least_point_count() const { return least_point_count_; }

 private:
  void find_nearest(const Polyline& points, Correspondences& pairs) const;
  double distance(const Vec3& point, int target) const;
  bool is_near(const Vec3& point, int target) const;
  std::optional<Vec3> aim(int node, const std::vector<int>& targets) const;

  const Scene& scene_;
  Polyline targets_;
  Eigen::Matrix<float, Eigen::Dynamic, 3> offsets_;  // of the targets from the first, by axis
  Tolerance tolerance_;
  std::vector<int> matched_;
  int least_point_count_ = 1;
  Coverage coverage_;
  Navigation navigation_;
};

}  // namespace tautband
