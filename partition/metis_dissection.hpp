#pragma once

#include "partition/graph.hpp"

namespace struve {

/// Puts `nodes` into the order of METIS's nested dissection of the subgraph they span.
void dissect_with_metis(const Graph& graph, std::span<Index> nodes);

/// An upper estimate of the bytes that takes.
Count metis_bytes(const Graph& graph);

}  // namespace struve
