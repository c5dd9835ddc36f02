// RRT-EB's tree of states, with the paper's BestNearest.
#pragma once

#include <deque>
#include <functional>

#include "kd_tree.hpp"
#include "query.hpp"

namespace tautband {

// The squared distance between two states is |config - config'|² + band_weight |band - band'|²,
// each band taken as `band_points` evenly spaced points.
struct Metric {
  double band_weight;
  int band_points;
  double best_near_radius;
  Box bounds;  // random bands lie inside
};

// Gives a band's `band_points` points, and is called only if the robot alone cannot decide.
using LazyBand = std::function<Polyline()>;

class SearchTree {
 public:
  struct Node {
    State state;
    int parent;      // -1 for a root
    double cost;     // the robot's path length from the root
    int chosen = 0;  // how often by its tips
  };

  SearchTree(int dimension, const Metric& metric);

  int add(State state, int parent);
  const Node& operator[](int index) const { return nodes_[index]; }
  int size() const { return nodes_.size(); }
  const Metric& metric() const { return metric_; }
  Path path_to(int index) const;

  // Returns the cheapest node within the BestNearest radius of the state, or else the nearest.
  int best_nearest(const Config& config, const LazyBand& band) const;

  // Of the nodes whose tips are about the nearest to `aim`, within `slack` [m] in quadrature,
  // returns the one chosen least often. So a posture that is stuck does not hide one that is not.
  int choose_by_tips(const Tips& aim, double slack);

 private:
  Metric metric_;
  std::deque<Node> nodes_;
  KdTree configs_, tips_{6};
  int with_tips_ = 0;  // nodes in `tips_`, which is filled only when asked
  Box band_bounds_;    // of every band, random or in the tree
};

}  // namespace tautband
