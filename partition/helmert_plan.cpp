#include "partition/helmert_plan.hpp"

#include <array>
#include <cmath>
#include <functional>

namespace struve {
namespace {

/// Some whole subtrees of the elimination tree.
struct Piece {
  std::vector<Index> roots;
  Index size = 0;
  Index parent = kNone;
  bool is_cut = false;
  bool is_whole = false;  // it cannot be cut
};

class Cutter {
 public:
  Cutter(std::span<const Index> parent, Index count) : size_(count, 1), piece_at_(count, kNone), parent_(parent) {
    children_ = gather_lists<Index>(count, [&](const auto& add) {
      for (Index at = 0; at < count; ++at) {
        if (parent[at] != kNone) add(parent[at], at);
      }
    });
    Piece all{.size = count};
    for (Index at = 0; at < count; ++at) {
      if (parent[at] == kNone) {
        all.roots.push_back(at);
      } else {
        size_[parent[at]] += size_[at];
      }
    }
    pieces_.push_back(std::move(all));
  }

  /// False if no piece can be cut.
  bool cut_largest() {
    while (true) {
      const auto largest = std::ranges::max_element(
          pieces_, {}, [](const Piece& piece) { return piece.is_cut || piece.is_whole ? 0 : piece.size; });
      if (largest->is_cut || largest->is_whole) return false;
      if (cut(static_cast<Index>(largest - pieces_.begin()))) return true;
    }
  }

  HelmertPlan finish() {
    // Depth first, so that blocks with neighbouring numbers are neighbours.
    std::vector<Index> order;
    const std::function<void(Index)> visit = [&](Index piece) {
      for (Index child = piece + 1; child < size_of(pieces_); ++child) {
        if (pieces_[child].parent == piece) visit(child);
      }
      order.push_back(piece);
    };
    visit(0);
    HelmertPlan plan;
    const auto joins = std::ranges::stable_partition(order, [&](Index piece) { return !pieces_[piece].is_cut; });
    plan.tree.leaf_count = static_cast<Index>(joins.begin() - order.begin());
    plan.tree.blocks.resize(order.size());
    std::vector<Index> number(order.size());
    for (Index block = 0; block < size_of(order); ++block) number[order[block]] = block;
    for (Index block = 0; block < size_of(order); ++block) {
      const Piece& piece = pieces_[order[block]];
      for (const Index root : piece.is_cut ? std::vector<Index>() : piece.roots) piece_at_[root] = order[block];
      if (piece.parent == kNone) continue;
      plan.tree.blocks[block].parent = number[piece.parent];
      Index& level = plan.tree.blocks[number[piece.parent]].level;
      level = std::max(level, plan.tree.blocks[block].level + 1);
    }
    plan.block_at.resize(piece_at_.size());
    for (Index at = size_of(piece_at_) - 1; at >= 0; --at) {
      plan.block_at[at] = piece_at_[at] == kNone ? plan.block_at[parent_[at]] : number[piece_at_[at]];
    }
    return plan;
  }

 private:
  /// Takes the top off the largest subtree until the subtrees can be shared fairly between two halves.
  bool cut(Index index) {
    std::vector<Index> roots = pieces_[index].roots;
    std::vector<Index> junctions;
    Index total = pieces_[index].size;
    const auto by_size = [&](Index at) { return size_[at]; };
    while (!roots.empty()) {
      const auto largest = std::ranges::max_element(roots, {}, by_size);
      if (roots.size() > 1 && size_[*largest] <= 0.8 * total) break;
      junctions.push_back(*largest);
      roots.erase(largest);
      roots.insert(roots.end(), children_[junctions.back()].begin(), children_[junctions.back()].end());
      --total;
    }
    pieces_[index].is_whole = roots.empty();
    if (roots.empty()) return false;
    pieces_[index].is_cut = true;
    for (const Index at : junctions) piece_at_[at] = index;
    std::array halves{Piece{.parent = index}, Piece{.parent = index}};
    std::ranges::stable_sort(roots, std::greater(), by_size);
    for (const Index root : roots) {
      Piece& smaller = halves[halves[1].size < halves[0].size ? 1 : 0];
      smaller.roots.push_back(root);
      smaller.size += size_[root];
    }
    pieces_.insert(pieces_.end(), halves.begin(), halves.end());
    return true;
  }

  LargeVector<Index> size_;
  LargeVector<Index> piece_at_;
  std::span<const Index> parent_;
  Lists<Index> children_;
  std::vector<Piece> pieces_;
};

}  // namespace

std::vector<Index> BlockTree::children(Index block) const {
  std::vector<Index> found;
  for (Index child = 0; child < block; ++child) {
    if (blocks[child].parent == block) found.push_back(child);
  }
  return found;
}

BlockTree BlockTree::balanced(Index leaves, Index levels) {
  BlockTree tree{.blocks = std::vector<Block>(leaves), .leaf_count = leaves};
  Index first = 0;
  for (Index level = 1; level <= levels; ++level) {
    const Index count = size_of(tree.blocks) - first;
    const auto parents = static_cast<Index>(std::lround(std::pow(count, (levels - level) / (levels - level + 1.0))));
    for (Index member = 0; member < count; ++member)
      tree.blocks[first + member].parent = first + count + member * parents / count;
    first += count;
    tree.blocks.resize(first + parents, {.level = level + 1});
  }
  return tree;
}

HelmertPlan helmert_plan(const EliminationPlan& plan, Index blocks) {
  Cutter cutter(plan.parent, plan.node_count());
  for (Index made = 1; made < blocks && cutter.cut_largest();) ++made;
  return cutter.finish();
}

}  // namespace struve
