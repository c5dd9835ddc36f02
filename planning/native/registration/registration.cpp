#include "registration.hpp"

namespace tautband {
namespace {

constexpr double kSettledStep = 3e-4;
constexpr double kWhole[] = {1}, kFirstDifference[] = {-1, 1}, kSecondDifference[] = {1, -2, 1};
// The mean height of a half circle: how far a rope's visible side stands before its centre line.
constexpr double kMeanHeight = EIGEN_PI / 4;

Eigen::Matrix3d isotropic(double weight) { return weight * Eigen::Matrix3d::Identity(); }

}  // namespace

Registration::Registration(NodeGrid grid, const Eigen::Vector2d& spacing, double radius)
    : grid_(grid), radius_(radius) {
  const int width = grid.columns;
  for (int node = 0; node < grid.size(); ++node) {
    const int right = width - 1 - node % width, below = grid.rows - 1 - node / width;
    if (right > 0) links_.push_back({{node, node + 1}, spacing.x(), false});
    if (below > 0) links_.push_back({{node, node + width}, spacing.y(), false});
    if (right > 0 && below > 0) {
      links_.push_back({{node, node + width + 1}, spacing.norm(), true});
      links_.push_back({{node + 1, node + width}, spacing.norm(), true});
    }
    if (right > 1) triples_.push_back({node, node + 1, node + 2});
    if (below > 1) triples_.push_back({node, node + width, node + 2 * width});
  }
}

Polyline Registration::fit(Polyline nodes, const Polyline& predicted, const Cloud& cloud,
                           const Cloud& anchors, const RegistrationSettings& settings) const {
  for (int round = 0; round < settings.rounds; ++round) {
    BandedSystem system(size(), grid_.is_rope() ? 2 : 2 * grid_.columns);
    add_cloud(system, nodes, cloud, settings.reach);
    add_lengths(system, nodes, settings);
    add_smoothness(system, nodes, predicted, settings);
    for (int i = 0; i < size(); ++i) {
      const auto& [target, weight] = anchors[i];
      system.add(&i, kWhole, 1, isotropic(weight + settings.inertia),
                 weight * (nodes[i] - target) + settings.inertia * (nodes[i] - predicted[i]));
    }
    const Eigen::VectorXd step = system.solve();
    if (!step.allFinite()) break;
    for (int i = 0; i < size(); ++i) nodes[i] += step.segment<3>(3 * i);
    if (step.lpNorm<Eigen::Infinity>() < kSettledStep) break;
  }
  return nodes;
}

std::vector<double> Registration::distances(const Polyline& nodes, const Cloud& cloud) const {
  GridSurface surface(grid_, nodes);
  return mapped(cloud, [&](const WeightedPoint& point) {
    return (surface.nearest(point.position).position - point.position).norm();
  });
}

void Registration::add_cloud(BandedSystem& system, const Polyline& nodes, const Cloud& cloud,
                             double reach) const {
  GridSurface surface(grid_, nodes);
  for (const auto& [seen, share] : cloud) {
    // A point draws only the nearest strand, so the strands of a crossing are not drawn together.
    const Vec3 inward = kMeanHeight * radius_ * seen.normalized();
    const Foot foot = surface.nearest(seen + inward);
    Eigen::Matrix3d metric = surface.across(foot);
    const Vec3 residual = foot.position - seen - inward.norm() * (metric * inward).normalized();
    // The object may slide under a point, unless that lies beyond its end or its hem.
    const Vec3 overhang = residual - metric * residual;
    if (surface.on_border(foot) && overhang.norm() > 1e-6) {
      metric += overhang * overhang.transpose() / overhang.squaredNorm();
    }
    const double spread = 1 + residual.squaredNorm() / (reach * reach);  // Geman and McClure's.
    metric *= share / (spread * spread);
    system.add(foot.nodes.data(), foot.shares.data(), grid_.is_rope() ? 2 : 3, metric,
               metric * residual);
  }
}

void Registration::add_lengths(BandedSystem& system, const Polyline& nodes,
                               const RegistrationSettings& settings) const {
  for (const Link& link : links_) {
    const Vec3 span = nodes[link.nodes[1]] - nodes[link.nodes[0]], along = span.normalized();
    const double excess = span.norm() - link.length;
    const double weight = link.diagonal ? settings.shear
                          : excess > 0  ? settings.stretch
                                        : settings.compression;
    // A link under load resists turning. Without this, the steps overshoot from side to side.
    const double turning = std::min(std::abs(excess) / link.length, 1.0);
    const Eigen::Matrix3d hessian = isotropic(turning) + (1 - turning) * along * along.transpose();
    system.add(link.nodes.data(), kFirstDifference, 2, weight * hessian, weight * excess * along);
  }
}

void Registration::add_smoothness(BandedSystem& system, const Polyline& nodes,
                                  const Polyline& predicted,
                                  const RegistrationSettings& settings) const {
  for (const Link& link : links_) {
    if (link.diagonal) continue;
    const auto [a, b] = link.nodes;
    system.add(link.nodes.data(), kFirstDifference, 2, isotropic(settings.rigidity),
               settings.rigidity * (nodes[b] - nodes[a] - predicted[b] + predicted[a]));
  }
  for (const auto& triple : triples_) {
    const auto [a, b, c] = triple;
    const Vec3 bend = nodes[a] - 2 * nodes[b] + nodes[c];
    const Vec3 expected = predicted[a] - 2 * predicted[b] + predicted[c];
    system.add(triple.data(), kSecondDifference, 3,
               isotropic(settings.bending + settings.coherence),
               settings.bending * bend + settings.coherence * (bend - expected));
  }
}

}  // namespace tautband
