#pragma once

#include <array>

#include <algorithm>

#include "support/lists.hpp"

namespace struve {

/// The sorted neighbours of each node of an undirected graph without loops.
using Graph = Lists<Index>;

/// A node's place on a map of any scale. Only the ordering looks at it.
struct MapPoint {
  float x = 0;
  float y = 0;
};

/// The graph of some lists of edges. Each edge has its lower node first, and may repeat.
Graph graph_of_edges(Index node_count, std::vector<LargeVector<std::array<Index, 2>>> edges);

/// `produce(join)` calls `join(a, b)` for each edge. Repeats and loops do no harm.
template <class Produce>
Graph make_graph(Index node_count, const Produce& produce) {
  std::vector<LargeVector<std::array<Index, 2>>> edges(1);
  produce([&](Index first, Index second) {
    if (first != second) edges[0].push_back({std::min(first, second), std::max(first, second)});
  });
  return graph_of_edges(node_count, std::move(edges));
}

/// The points' numbers in the order of a space-filling curve, so that neighbours on the map are near in memory.
LargeVector<Index> order_along_curve(std::span<const MapPoint> points);

}  // namespace struve
