#pragma once

#include "partition/graph.hpp"

namespace struve {

/// Puts `nodes` into nested-dissection order, using their places on the map. Each separator starts as the best
/// straight cut in eight directions and becomes the smallest vertex cut in a band around it. Parts are ordered side by
/// side, and the result does not depend on the number of threads.
void dissect_geometrically(const Graph& graph, std::span<const MapPoint> map, std::span<Index> nodes);

}  // namespace struve
