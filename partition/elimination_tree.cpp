#include "partition/elimination_tree.hpp"

namespace struve {
namespace {

/// Liu's algorithm, with path compression.
LargeVector<Index> find_parents(const Graph& graph, std::span<const Index> order, Index outer_count) {
  const Index count = size_of(order);
  const Index inner_count = count - outer_count;
  const LargeVector<Index> position = inverse_permutation(order);
  LargeVector<Index> parent(count, kNone);
  LargeVector<Index> ancestor(count, kNone);
  for (Index column = 0; column < inner_count; ++column) {
    for (const Index neighbour : graph[order[column]]) {
      for (Index climber = position[neighbour]; climber < column;) {
        const Index next = std::exchange(ancestor[climber], column);
        if (next == kNone) parent[climber] = column;
        climber = next == kNone ? column : next;
      }
    }
  }
  if (outer_count > 0) {
    std::replace(parent.begin(), parent.begin() + inner_count, kNone, inner_count);
    std::iota(parent.begin() + inner_count, parent.end() - 1, inner_count + 1);
  }
  return parent;
}

/// Row i of the factor covers a subtree with root i. Adding the row's width at each of its entries in the matrix, and
/// taking it off at the common ancestor of successive entries and at i, makes every column count a sum over
/// descendants (Gilbert, Ng and Peyton 1994).
void count_columns(const Graph& graph, std::span<const std::uint8_t> width, EliminationTree& tree) {
  const Index count = size_of(tree.node);
  const LargeVector<Index> position = inverse_permutation(tree.node);
  LargeVector<Index> previous_entry(count, kNone);
  LargeVector<Index> ancestor(count);
  std::iota(ancestor.begin(), ancestor.end(), 0);
  tree.below.resize(count);
  for (Index column = 0; column < count; ++column) {
    for (const Index neighbour : graph[tree.node[column]]) {
      const Index row = position[neighbour];
      if (row < column) continue;
      Index common = std::exchange(previous_entry[row], column);
      if (common == kNone) common = row;
      while (ancestor[common] != common) common = ancestor[common] = ancestor[ancestor[common]];
      tree.below[column] += width[neighbour];
      tree.below[common] -= width[neighbour];
    }
    if (const Index parent = tree.parent[column]; parent != kNone) {
      ancestor[column] = parent;
      tree.below[parent] += tree.below[column];
    }
  }
}

}  // namespace

LargeVector<Index> inverse_permutation(std::span<const Index> permutation) {
  LargeVector<Index> inverse(permutation.size());
  for (Index index = 0; index < size_of(permutation); ++index) inverse[permutation[index]] = index;
  return inverse;
}

LargeVector<Index> postorder(std::span<const Index> parent) {
  const Index count = size_of(parent);
  LargeVector<Index> size(count, 1);
  for (Index member = 0; member < count; ++member) {
    if (parent[member] != kNone) size[parent[member]] += size[member];
  }
  LargeVector<Index> order(count);
  LargeVector<Index> free_end(count);
  Index forest_end = count;
  for (Index member = count - 1; member >= 0; --member) {
    Index& end = parent[member] == kNone ? forest_end : free_end[parent[member]];
    free_end[member] = end - 1;
    order[end - 1] = member;
    end -= size[member];
  }
  return order;
}

EliminationTree make_elimination_tree(const Graph& graph, std::span<const std::uint8_t> width,
                                      std::span<const Index> order, Index outer_count) {
  const LargeVector<Index> parent = find_parents(graph, order, outer_count);
  const LargeVector<Index> visit = postorder(parent);
  const LargeVector<Index> position = inverse_permutation(visit);
  EliminationTree tree;
  for (const Index old : visit) {
    tree.node.push_back(order[old]);
    tree.parent.push_back(parent[old] == kNone ? kNone : position[parent[old]]);
  }
  count_columns(graph, width, tree);
  return tree;
}

}  // namespace struve
