#include "banded_system.hpp"

#include "simd.hpp"

namespace tautband {
namespace {

// Factorises in place, a node's three columns at a time, which passes over the band a third as
// often. `height` is a multiple of 3, so those three columns end in the same row.
TAUTBAND_VECTORISED void factorise_band(double* band, int height, int size) {
  for (int first = 0; first < size; first += 3) {
    const int rows = std::min(height, size - first);
    // column(j)[i] is the entry in row first + i of column first + j.
    const auto column = [&](int j) { return band + std::ptrdiff_t(first + j) * height - j; };
    for (int j = 0; j < 3; ++j) {
      double* own = column(j);
      for (int k = 0; k < j; ++k) {
        const double* earlier = column(k);
        for (int i = j; i < rows; ++i) own[i] -= earlier[j] * earlier[i];
      }
      const double scale = 1 / std::sqrt(own[j]);
      for (int i = j; i < rows; ++i) own[i] *= scale;
    }
    const double *x = column(0), *y = column(1), *z = column(2);
    for (int j = 3; j < rows; ++j) {
      double* __restrict later = column(j);
      const double a = x[j], b = y[j], c = z[j];
      for (int i = j; i < rows; ++i) later[i] -= a * x[i] + b * y[i] + c * z[i];
    }
  }
}

}  // namespace

BandedSystem::BandedSystem(int nodes, int bandwidth)
    : band_(Eigen::MatrixXd::Zero(3 * (bandwidth + 1), 3 * nodes)),
      descent_(Eigen::VectorXd::Zero(3 * nodes)) {}

void BandedSystem::add(const int* nodes, const double* shares, int count,
                       const Eigen::Matrix3d& hessian, const Vec3& gradient) {
  for (int a = 0; a < count; ++a) {
    descent_.segment<3>(3 * nodes[a]) -= shares[a] * gradient;
    for (int b = 0; b < count; ++b) {
      const int below = 3 * (nodes[b] - nodes[a]);
      if (below < 0) continue;
      for (int j = 0; j < 3; ++j) {
        for (int i = below ? 0 : j; i < 3; ++i)
          band_(below + i - j, 3 * nodes[a] + j) += shares[a] * shares[b] * hessian(i, j);
      }
    }
  }
}

Eigen::VectorXd BandedSystem::solve() {
  const int height = band_.rows(), size = band_.cols();
  factorise_band(band_.data(), height, size);
  Eigen::VectorXd& step = descent_;
  for (int j = 0; j < size; ++j) {
    const int below = std::min(height, size - j) - 1;
    step[j] /= band_(0, j);
    step.segment(j + 1, below) -= step[j] * band_.col(j).segment(1, below);
  }
  for (int j = size - 1; j >= 0; --j) {
    const int below = std::min(height, size - j) - 1;
    step[j] -= band_.col(j).segment(1, below).dot(step.segment(j + 1, below));
    step[j] /= band_(0, j);
  }
  return step;
}

}  // namespace tautband
