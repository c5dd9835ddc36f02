// Normal equations over nodes in space, each coupled only to those near it in number.
#pragma once

#include "geometry/geometry.hpp"

namespace tautband {

class BandedSystem {
 public:
  // No block may join two nodes whose numbers differ by more than `bandwidth`.
  BandedSystem(int nodes, int bandwidth);

  // Adds r'Mr / 2 to the cost, where r = `residual` + the sum of shares[i] x the step of nodes[i].
  // `hessian` stands in for M in the second derivative, and `gradient` is M x `residual`.
  void add(const int* nodes, const double* shares, int count, const Eigen::Matrix3d& hessian,
           const Vec3& gradient);

  // The step (3 numbers a node) of least cost, by Cholesky's method. It uses up the system.
  Eigen::VectorXd solve();

 private:
  Eigen::MatrixXd band_;  // band_(k, j) is the entry k below the diagonal in column j.
  Eigen::VectorXd descent_;
};

}  // namespace tautband
