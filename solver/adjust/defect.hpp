#pragma once

#include "solver/adjust/system.hpp"

namespace struve {

/// Motions of a connected part of the network that change none of its observations.
struct Defect {
  std::vector<Index> stations;
  Axes axes = 0;
  std::string motions;       ///< "2 shifts and a rotation"
  std::vector<Index> held;   ///< as many coordinates as there are motions, which together stop them all
  std::vector<Index> moved;  ///< all unknowns of the part
};

enum class HoldPlacement : std::uint8_t {
  spread,   ///< far apart, which is best for rounding
  compact,  ///< around the best observed station, so that they lie on one side of any hinge
};

/// Tries shifts, rotations and scales on each connected part. Heights and horizontal coordinates are separate parts
/// unless an observation ties them. Takes linear time, and next to none for a part with enough fixed stations.
std::vector<Defect> find_defects(const System& system, HoldPlacement placement);

}  // namespace struve
