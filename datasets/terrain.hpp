#pragma once

#include "datasets/random.hpp"
#include "partition/graph.hpp"

namespace struve {

/// Metres north and east of the middle, in random order: three fifths spread evenly and two fifths in towns.
/// The first `even` are all of the former. No two are nearer than 15 m.
LargeVector<Vector3> scatter_stations(Index count, Index even, Random& random);

/// The sides of the Delaunay triangulation.
Graph triangulate(std::span<const Vector3> points);

}  // namespace struve
