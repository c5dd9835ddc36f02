#include "cloud.hpp"

#include <unordered_map>

namespace tautband {

Cloud voxel_cloud(const Picture<float>& depth, const Picture<uint8_t>& mask,
                  const Eigen::Vector4d& pinhole, double voxel) {
  const double per_fx = 1 / pinhole[0], per_fy = 1 / pinhole[1], per_voxel = 1 / voxel;
  Cloud cloud;
  std::unordered_map<uint64_t, size_t> places;
  for (int v = 0; v < depth.rows(); ++v) {
    for (int u = 0; u < depth.cols(); ++u) {
      if (!mask(v, u)) continue;
      const double z = depth(v, u);
      if (!(z > 0 && z < 100)) continue;
      const Vec3 point((u - pinhole[2]) * per_fx * z, (v - pinhole[3]) * per_fy * z, z);
      uint64_t key = 0;
      for (const double x : point) {
        key = key << 21 | uint64_t(std::clamp(x * per_voxel + 0x1p20, 0.0, 0x1p21 - 1));
      }
      const auto [place, is_new] = places.try_emplace(key, cloud.size());
      if (is_new) cloud.push_back({Vec3::Zero(), 0});
      const double area = z * z * per_fx * per_fy;
      cloud[place->second].position += area * point;
      cloud[place->second].weight += area;
    }
  }
  for (WeightedPoint& point : cloud) point.position /= point.weight;
  return cloud;
}

}  // namespace tautband
