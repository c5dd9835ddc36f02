// From a depth picture to a thinned point cloud, in the camera's frame.
#pragma once

#include "geometry/geometry.hpp"

namespace tautband {

template <class Pixel>
using Picture = Eigen::Ref<const Eigen::Matrix<Pixel, -1, -1, Eigen::RowMajor>>;

struct WeightedPoint {
  Vec3 position;
  double weight;
};
using Cloud = std::vector<WeightedPoint>;

// The mean of the masked pixels in each cube of side `voxel`, weighted by the area that they
// cover [m²]. `pinhole` is fx, fy, cx, cy. Depths that are not between 0 and 100 m are left out.
Cloud voxel_cloud(const Picture<float>& depth, const Picture<uint8_t>& mask,
                  const Eigen::Vector4d& pinhole, double voxel);

}  // namespace tautband
