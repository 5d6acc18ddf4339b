#pragma once

#include "solver/network/network.hpp"

namespace struve {

/// A geocentric place for every station of a network on an ellipsoid, good enough to tell its vertical or to transform
/// a vector there: the given one, an observed one, one reached by vectors, or else that of a neighbour.
/// If nothing tells where the network lies, it is at latitude and longitude zero.
LargeVector<Vector3> rough_places(const Network& network);

}  // namespace struve
