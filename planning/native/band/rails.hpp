// Where the band's contacts come to rest along their wires.
#pragma once

#include "band.hpp"

namespace tautband {

// The shortest line that has each contact on its wire's rail, taken as endless, and the other
// points where they are. The result is valid until this thread's next call.
const Polyline& shortest_on_rails(const Wires& wires, const std::vector<Contact>& line);

}  // namespace tautband
