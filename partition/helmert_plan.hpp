#pragma once

#include "partition/elimination_plan.hpp"

namespace struve {

/// A tree of Helmert blocks. The blocks of level 1 come first, and every block comes before its parent.
struct BlockTree {
  struct Block {
    Index parent = kNone;
    Index level = 1;
  };
  std::vector<Block> blocks;
  Index leaf_count = 0;

  [[nodiscard]] std::vector<Index> children(Index block) const;

  /// Joins `leaves` blocks, neighbours in their order, over `levels` levels of joining with about equal fan-in.
  static BlockTree balanced(Index leaves, Index levels);
};

/// The nested dissection seen as Helmert blocks: its separators are the junctions.
struct HelmertPlan {
  BlockTree tree;
  LargeVector<Index> block_at;  ///< for each position, the block that eliminates it
};

/// Cuts the largest block at its separator until there are `blocks` on level 1, or none can be cut.
HelmertPlan helmert_plan(const EliminationPlan& plan, Index blocks);

}  // namespace struve
