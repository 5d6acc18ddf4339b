#pragma once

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

/// The graph in which each node is joined to the later nodes in its list, which may be unsorted and repeat.
Graph symmetric_graph(Lists<Index> later_neighbours);

/// `produce(join)` runs twice and calls `join(a, b)` for each edge. Repeats and loops do no harm.
template <class Produce>
Graph make_graph(Index node_count, const Produce& produce) {
  return symmetric_graph(gather_lists<Index>(node_count, [&](const auto& add) {
    produce([&](Index first, Index second) {
      if (first != second) add(std::min(first, second), std::max(first, second));
    });
  }));
}

/// The points' numbers in the order of a space-filling curve, so that neighbours on the map are near in memory.
LargeVector<Index> order_along_curve(std::span<const MapPoint> points);

}  // namespace struve
