// The paper's VisCheck: first-order visibility deformation between two bands.
#pragma once

#include "band.hpp"

namespace tautband {

// Whether two walkers can go from the bands' first ends to their last ends, always in sight of
// each other, by best-first search. Sight is tested every `spacing` metres along each band.
bool are_similar(const Band& a, const Band& b, double spacing);

}  // namespace tautband
