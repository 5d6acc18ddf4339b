#pragma once

// Glossary
//   node      unknowns that are always eliminated together: a station's coordinates and orientations, or a parameter
//   position  a node's place in the order of elimination; unknowns are numbered in that order too
//   front     consecutive nodes eliminated as one dense block: a Helmert block in miniature
//   pivots    the unknowns a front eliminates (its inner unknowns)
//   boundary  the later unknowns that they are coupled with (its junctions)
//   outer     nodes that are never eliminated; what remains on them is the Schur complement, or buffer matrix

#include <limits>
#include <vector>

#include "partition/graph.hpp"

namespace struve {

enum class Ordering : std::uint8_t { automatic, geometric, metis };

/// The structure of a symmetric matrix in blocks.
struct BlockGraph {
  Graph graph;
  LargeVector<std::uint8_t> width;  ///< unknowns of each node
  LargeVector<MapPoint> map;        ///< empty if the nodes have no places
  /// Nodes that go after all inner ones, in this order. They may be a clique of which the graph has only the edges of
  /// the first: eliminating that joins the others.
  std::vector<Index> last;
  std::vector<Index> outer;  ///< in the order wanted for the Schur complement
};

struct Front {
  Index first_node = 0;  ///< positions
  Index end_node = 0;
  Index first_pivot = 0;
  Index pivots = 0;
  Index boundary = 0;
  Index parent = kNone;
};

/// Everything about a Cholesky factor that is known before any arithmetic.
struct EliminationPlan {
  /// Wider supernodes are cut into a chain of fronts, which bounds a panel and keeps its triangle in cache.
  static constexpr Index kMostPivots = 256;

  Ordering ordering = Ordering::automatic;  ///< the one that was used
  LargeVector<Index> position;              ///< of each node of the graph
  LargeVector<Index> first_unknown;         ///< at each position, and the total at the end
  LargeVector<Index> parent;                ///< of each position in the elimination tree; kNone for a root
  /// In postorder. The last is the root: it has no pivots, and its boundary is the outer nodes.
  LargeVector<Front> fronts;
  Lists<Index> children;
  Lists<Index> boundary_nodes;  ///< sorted positions
  Count nonzeros = 0;           ///< of the exact factor, without the zeros that fronts store
  double flops = 0;             ///< the sum of squared column counts, as CHOLMOD counts them

  [[nodiscard]] Index node_count() const { return size_of(position); }
  [[nodiscard]] Index unknown_count() const { return first_unknown.back(); }
  [[nodiscard]] Index inner_count() const { return fronts.back().first_pivot; }
  [[nodiscard]] Index outer_count() const { return fronts.back().boundary; }
  [[nodiscard]] Index root() const { return size_of(fronts) - 1; }
  [[nodiscard]] Index width(Index at) const { return first_unknown[at + 1] - first_unknown[at]; }
  /// The first and the end of the positions that a front eliminates; for the root, of the outer ones.
  [[nodiscard]] std::pair<Index, Index> own_nodes(Index front) const {
    return {fronts[front].first_node, front == root() ? node_count() : fronts[front].end_node};
  }
  [[nodiscard]] Index position_of_unknown(Index unknown) const;
  /// The front that eliminates `unknown`; the root for an outer one.
  [[nodiscard]] Index front_of_unknown(Index unknown) const;
};

/// Orders by nested dissection, with dense nodes last, and groups the nodes into fronts. `automatic` dissects
/// geometrically, and turns to METIS when there is no map or when the fill is so heavy that METIS would repay its time
/// and fits into `spare_bytes`.
EliminationPlan plan_elimination(const BlockGraph& blocks, Ordering ordering = Ordering::automatic,
                                 Count spare_bytes = std::numeric_limits<Count>::max());

}  // namespace struve
