#pragma once

#include "solver/network/network.hpp"

namespace struve {

/// A geocentric place for every station of a network on an ellipsoid, good enough to tell its vertical or to transform
/// a vector there: the given one, an observed one, one reached by vectors, or else that of a neighbour.
LargeVector<Vector3> rough_places(const Network& network);

}  // namespace struve
