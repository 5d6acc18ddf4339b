#pragma once

#include "solver/adjust/approximate/evidence.hpp"

namespace struve {

/// Finds the horizontal coordinates that `missing` lists from directions, angles, azimuths and lengths: outwards from
/// the known stations, and in local clusters that are then fitted onto them. An ellipsoid is mapped by transverse
/// Mercator. With `anchorless`, a cluster that nothing ties down is put anywhere.
void place_on_plane(const Evidence& evidence, std::span<const Axes> missing, bool anchorless);

}  // namespace struve
