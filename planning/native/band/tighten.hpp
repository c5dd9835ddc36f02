// The paper's PullTight.
#pragma once

#include "band.hpp"

namespace tautband {

// Shortens a line that is clear of the obstacles to the nearest local minimum, its ends fixed.
void tighten(const Scene& scene, std::vector<Contact>& line);

}  // namespace tautband
