#pragma once

#include "partition/graph.hpp"

namespace struve {

inline constexpr Index kLargestLeaf = 40;

/// Orders a leaf of the dissection by minimum degree, counting the separators around it as neighbours.
void order_by_minimum_degree(const Graph& graph, std::span<Index> leaf);

}  // namespace struve
