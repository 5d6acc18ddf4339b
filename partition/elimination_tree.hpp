#pragma once

#include "partition/graph.hpp"

namespace struve {

/// The elimination tree of an ordered graph. Nodes go by their position in the order.
struct EliminationTree {
  LargeVector<Index> node;    ///< the graph's node at each position; a postorder
  LargeVector<Index> parent;  ///< kNone for a root
  LargeVector<Index> below;   ///< unknowns under a node's diagonal block in the Cholesky factor
};

/// The last `outer_count` nodes of `order` stay last. They count as one clique, of which every root is a child.
/// `width` gives the unknowns of each node. Takes time nearly linear in the edges, whatever the fill.
EliminationTree make_elimination_tree(const Graph& graph, std::span<const std::uint8_t> width,
                                      std::span<const Index> order, Index outer_count);

/// A postorder of the forest `parent`, in which parents follow their children. Siblings keep their order.
LargeVector<Index> postorder(std::span<const Index> parent);

LargeVector<Index> inverse_permutation(std::span<const Index> permutation);

}  // namespace struve
