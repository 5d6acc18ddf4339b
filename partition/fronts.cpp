#include "partition/fronts.hpp"

namespace struve {
namespace {

/// For each inner node, the last node of its supernode.
LargeVector<Index> amalgamate(const BlockGraph& blocks, const EliminationTree& tree, Index inner_count) {
  LargeVector<Index> pivots(inner_count);
  LargeVector<Index> top(inner_count);
  for (Index at = 0; at < inner_count; ++at) pivots[at] = blocks.width[tree.node[at]];
  Lists<Index> children = gather_lists<Index>(inner_count, [&](const auto& add) {
    for (Index at = 0; at < inner_count; ++at) {
      if (tree.parent[at] != kNone && tree.parent[at] < inner_count) add(tree.parent[at], at);
    }
  });
  for (Index at = 0; at < inner_count; ++at) {
    top[at] = at;
    const std::span<Index> candidates = children[at];
    std::sort(candidates.begin(), candidates.end(),
              [&](Index a, Index b) { return std::pair(tree.below[a], a) > std::pair(tree.below[b], b); });
    for (const Index child : candidates) {
      const double apart = front_cost(pivots[child], tree.below[child]) + front_cost(pivots[at], tree.below[at]);
      if (front_cost(pivots[child] + pivots[at], tree.below[at]) > apart) continue;
      pivots[at] += pivots[child];
      top[child] = at;
    }
  }
  for (Index at = inner_count - 1; at >= 0; --at) top[at] = top[top[at]];
  return top;
}

/// Numbers the nodes of one supernode and cuts it into equal fronts, each the child of the next.
void add_supernode(const BlockGraph& blocks, const EliminationTree& tree, std::span<const Index> members,
                   EliminationPlan& plan) {
  Index remaining = 0;
  for (const Index member : members) remaining += blocks.width[tree.node[member]];
  Index wanted = 0;
  for (const Index member : members) {
    const Index at = size_of(plan.first_unknown) - 1;
    const Index width = blocks.width[tree.node[member]];
    if (wanted == 0 || plan.fronts.back().pivots + width > wanted) {
      wanted = std::min(EliminationPlan::kMostPivots,
                        divide_up(remaining, divide_up(remaining, EliminationPlan::kMostPivots)) + 2 * width);
      plan.fronts.push_back({.first_node = at, .end_node = at, .first_pivot = plan.first_unknown.back()});
      plan.fronts.back().parent = size_of(plan.fronts);
    }
    plan.fronts.back().end_node = at + 1;
    plan.fronts.back().pivots += width;
    plan.position[tree.node[member]] = at;
    plan.first_unknown.push_back(plan.first_unknown.back() + width);
    remaining -= width;
  }
}

/// A front's boundary is the later neighbours of its nodes together with the boundaries of its children.
void find_boundaries(const Graph& graph, EliminationPlan& plan) {
  const LargeVector<Index> node_at = inverse_permutation(plan.position);
  LargeVector<Index> seen_by(plan.node_count(), kNone);
  std::vector<Index> boundary;
  for (Index index = 0; index <= plan.root(); ++index) {
    Front& front = plan.fronts[index];
    boundary.clear();
    const auto add = [&](Index at) {
      if (at >= front.end_node && std::exchange(seen_by[at], index) != index) boundary.push_back(at);
    };
    for (const Index child : plan.children[index]) {
      for (const Index at : plan.boundary_nodes[child]) add(at);
    }
    for (Index at = front.first_node; at < front.end_node; ++at) {
      for (const Index neighbour : graph[node_at[at]]) add(plan.position[neighbour]);
    }
    for (Index at = front.end_node; index == plan.root() && at < plan.node_count(); ++at) add(at);
    std::sort(boundary.begin(), boundary.end());
    for (const Index at : boundary) front.boundary += plan.width(at);
    plan.boundary_nodes.items.append(boundary);
    plan.boundary_nodes.close_list();
  }
}

}  // namespace

double front_cost(double pivots, double boundary) {
  constexpr double kPerUpdateEntry = 24;
  constexpr double kPerPanelEntry = 100;
  constexpr double kPerFront = 16000;
  const double arithmetic = pivots * (pivots * pivots / 3 + boundary * (pivots + boundary));
  return arithmetic + kPerUpdateEntry * square(boundary) / 2 + kPerPanelEntry * pivots * (pivots / 2 + boundary) +
         kPerFront;
}

EliminationPlan group_into_fronts(const BlockGraph& blocks, const EliminationTree& tree) {
  const Index inner_count = size_of(tree.node) - size_of(blocks.outer);
  const LargeVector<Index> top = amalgamate(blocks, tree, inner_count);
  const Lists<Index> members = gather_lists<Index>(inner_count, [&](const auto& add) {
    for (Index at = 0; at < inner_count; ++at) add(top[at], at);
  });

  EliminationPlan plan;
  plan.position.resize(tree.node.size());
  plan.first_unknown.push_back(0);
  LargeVector<Index> first_front(inner_count + 1);  // of the supernode that ends at each node
  for (Index at = 0; at < inner_count; ++at) {
    add_supernode(blocks, tree, members[at], plan);
    first_front[at + 1] = size_of(plan.fronts);
  }
  plan.fronts.push_back({.first_node = inner_count, .end_node = inner_count, .first_pivot = plan.first_unknown.back()});
  for (const Index node : blocks.outer) {
    plan.position[node] = size_of(plan.first_unknown) - 1;
    plan.first_unknown.push_back(plan.first_unknown.back() + blocks.width[node]);
  }
  for (Index at = 0; at < inner_count; ++at) {
    if (top[at] != at) continue;
    const Index parent = tree.parent[at];
    plan.fronts[first_front[at + 1] - 1].parent =
        parent == kNone || parent >= inner_count ? plan.root() : first_front[top[parent]];
  }
  plan.children = gather_lists<Index>(size_of(plan.fronts), [&](const auto& add) {
    for (Index front = 0; front < plan.root(); ++front) add(plan.fronts[front].parent, front);
  });
  find_boundaries(blocks.graph, plan);
  return plan;
}

}  // namespace struve
