#include "partition/elimination_plan.hpp"

#include <cmath>

#include "partition/elimination_tree.hpp"
#include "partition/fronts.hpp"
#include "partition/geometric_dissection.hpp"
#include "partition/metis_dissection.hpp"

namespace struve {
namespace {

/// METIS spends on a node about the time that a whole adjustment spends on this many flops of one factorization.
constexpr double kFlopsWorthMetis = 2e5;

struct Candidate {
  Ordering ordering = Ordering::automatic;
  EliminationTree tree;
  Count nonzeros = 0;
  double flops = 0;
};

Candidate dissect(const BlockGraph& blocks, Ordering ordering) {
  const Index count = blocks.graph.size();
  const double dense_degree = std::max(200.0, 10 * std::sqrt(count));
  std::vector<bool> is_set_apart(count);
  for (const Index node : blocks.last) is_set_apart[node] = true;
  for (const Index node : blocks.outer) is_set_apart[node] = true;
  LargeVector<Index> order;
  std::vector<Index> last;
  for (Index node = 0; node < count; ++node) {
    if (is_set_apart[node]) continue;
    if (size_of(blocks.graph[node]) > dense_degree) {
      last.push_back(node);
    } else {
      order.push_back(node);
    }
  }
  if (ordering == Ordering::geometric) {
    dissect_geometrically(blocks.graph, blocks.map, order);
  } else {
    dissect_with_metis(blocks.graph, order);
  }
  order.append(last);
  order.append(blocks.last);
  order.append(blocks.outer);

  Candidate candidate{ordering, make_elimination_tree(blocks.graph, blocks.width, order, size_of(blocks.outer))};
  for (Index at = 0; at < count - size_of(blocks.outer); ++at) {
    for (Index own = blocks.width[candidate.tree.node[at]]; own > 0; --own) {
      candidate.nonzeros += candidate.tree.below[at] + own;
      candidate.flops += square(candidate.tree.below[at] + own);
    }
  }
  return candidate;
}

Candidate best_dissection(const BlockGraph& blocks, Ordering ordering, Count spare_bytes) {
  if (ordering == Ordering::metis || blocks.map.empty()) return dissect(blocks, Ordering::metis);
  Candidate geometric = dissect(blocks, Ordering::geometric);
  // A planar graph needs flops in proportion to n^1.5 with any ordering; only more than that hints at a poor map.
  const double nodes = blocks.graph.size();
  const double expected = std::max(kFlopsWorthMetis, 500 * std::sqrt(nodes)) * nodes;
  if (ordering == Ordering::geometric || geometric.flops < expected || metis_bytes(blocks.graph) > spare_bytes) {
    return geometric;
  }
  Candidate metis = dissect(blocks, Ordering::metis);
  return std::move(metis.flops < geometric.flops ? metis : geometric);
}

}  // namespace

Index EliminationPlan::position_of_unknown(Index unknown) const {
  return static_cast<Index>(std::upper_bound(first_unknown.begin(), first_unknown.end(), unknown) -
                            first_unknown.begin() - 1);
}

Index EliminationPlan::front_of_unknown(Index unknown) const {
  const Front* after = std::partition_point(fronts.begin(), fronts.end(),
                                            [&](const Front& front) { return front.first_pivot <= unknown; });
  return static_cast<Index>(after - fronts.begin() - 1);
}

EliminationPlan plan_elimination(const BlockGraph& blocks, Ordering ordering, Count spare_bytes) {
  const Candidate best = best_dissection(blocks, ordering, spare_bytes);
  EliminationPlan plan = group_into_fronts(blocks, best.tree);
  plan.parent.resize(plan.node_count(), kNone);
  for (Index old = 0; old < plan.node_count(); ++old) {
    const Index parent = best.tree.parent[old];
    if (parent != kNone) plan.parent[plan.position[best.tree.node[old]]] = plan.position[best.tree.node[parent]];
  }
  plan.ordering = best.ordering;
  plan.nonzeros = best.nonzeros;
  plan.flops = best.flops;
  return plan;
}

}  // namespace struve
