#pragma once

// The second question of rank: with every part held as a whole, can anything still move?
//
// Let the sketch's normal matrix be L Lᵀ, with the diagonal D. The motion zₖ = L⁻ᵀeₖ is the cheapest that moves unknown
// k and no later one, and has unit energy. If pivot k should be zero, rounding makes it about ε zᵀDz, so that zₖ is
// huge. One substitution y = L⁻¹√D g with random g measures all these motions at once, since E yₖ² = zₖᵀDzₖ. The huge
// ones are then put to the rows themselves, which unlike the factor have no cancellation.

#include "solver/adjust/equations.hpp"

namespace struve {

struct Mechanisms {
  std::vector<Index> held;  ///< one unknown for each, the one that it moves most
  std::vector<bool> moves;  ///< for each unknown; empty if there is none
};

/// `at` must have a sketch.
Mechanisms find_mechanisms(const Linearization& at, Factor& factor, std::span<const Index> held);

}  // namespace struve
