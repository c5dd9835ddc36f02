// Grows a tree for arms by leading their tips, with a step of inverse kinematics at a time.
//
// The object, the bounds and the obstacles confine the tips to a thin part of the joints' space,
// which a straight motion of the joints soon leaves. So each step is projected back onto it, as in
// Berenson's CBiRRT.
#pragma once

#include "search_tree.hpp"

namespace tautband {

// Draws a place for the tips within `bounds`, no farther apart than the band may be long.
Tips sample_tips(const Query& query, const Box& bounds, Random& random);

// Each adds nodes after `from` until it arrives or is stopped, and returns the last.

// For each step of the tips, the joints are drawn `pull` steps towards `posture`.
int steer_to_tips(const Query& query, SearchTree& tree, int from, const Tips& aim,
                  const Config& posture, double pull);

int steer_to_config(const Query& query, SearchTree& tree, int from, const Config& target);

}  // namespace tautband
