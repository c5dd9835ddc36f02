// The paper's PullTight: shortens the band by straightening corners and sliding contacts in turn.
#pragma once

#include "band.hpp"

namespace tautband {

// Shortens a line that is clear of the obstacles to the nearest local minimum, its ends fixed.
void tighten(const Scene& scene, std::vector<Contact>& line);

// Returns the shortest line that has each contact on its edge's offset line, taken as endless, and
// the other points where they are. The result is valid until this thread's next call.
const Polyline& slide_along_edges(const ConvexEdges& edges, const std::vector<Contact>& line);

}  // namespace tautband
