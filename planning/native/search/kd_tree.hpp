// A k-d tree: exact nearest neighbours among configurations that are added one at a time.
#pragma once

#include "robots/robot.hpp"

namespace tautband {

class KdTree {
 public:
  explicit KdTree(int dimension);

  // Items are numbered in the order of adding.
  void add(const Config& config);

  struct Neighbour {
    int item;
    double squared_distance;
  };

  // Every item whose squared distance is at most `slack` above the least, in no set order.
  std::vector<Neighbour> nearly_nearest(const Config& query, double slack) const;

 private:
  struct Node {
    int axis = -1;  // -1 for a leaf
    double split = 0;
    int below = 0;  // the child above is the next node
    std::vector<int> items;
    std::vector<double> coordinates;  // of the items, end to end
  };
  struct Query;

  int add_node();
  void put(int node, int item, const double* coordinates);
  void grow_bounds(int node, const double* coordinates);
  void split(int node);
  double gap(int node, const double* query) const;
  void search(int node, Query& query) const;

  int dimension_, size_ = 0;
  std::vector<Node> nodes_;
  std::vector<double> bounds_;  // for each node, the least coordinates and then the greatest
};

}  // namespace tautband
