// Repairs the line through the sensed nodes between the grippers, so that it clears every obstacle.
#pragma once

#include "geometry/scene.hpp"

namespace tautband {

// Returns a clear line that passes each obstacle on the side that `route` (at least 2 points) does.
//
// Noise and contact put sensed points a little inside obstacles, or just beyond thin ones, and
// the links between points cut corners. The result is empty if the route is deeper in an obstacle
// than that explains, or so near its middle that the side cannot be told.
std::optional<Polyline> cleared_route(const Scene& scene, const Polyline& route);

}  // namespace tautband
