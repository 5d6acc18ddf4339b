#pragma once

#include "partition/elimination_plan.hpp"

namespace struve {

/// The lower triangle of a symmetric matrix in the plan's order, one column of blocks for each node. Diagonal blocks
/// are stored whole.
class BlockMatrix {
 public:
  /// A block: the position of its rows, and how many rows of the column lie above it.
  struct Block {
    Index row = 0;
    Index rows_above = 0;
  };

  /// Values take no memory until they are first written.
  BlockMatrix(const Graph& graph, const EliminationPlan& plan) : BlockMatrix(graph, plan.position, plan) {}
  /// For a graph whose nodes are numbered otherwise than those that the plan was made for.
  BlockMatrix(const Graph& graph, std::span<const Index> position, const EliminationPlan& plan);

  [[nodiscard]] const EliminationPlan& plan() const { return plan_; }
  /// By increasing row, the diagonal block first.
  [[nodiscard]] std::span<const Block> blocks(Index column) const { return blocks_[column]; }

  /// The index in values() of a block's first entry; its rows follow each other.
  [[nodiscard]] Count offset(const Block& block, Index column) const {
    return column_offset_[column] + Count{block.rows_above} * plan_.width(column);
  }
  /// The same for positions with `row` >= `column`, which must be on the pattern.
  [[nodiscard]] Count offset(Index row, Index column) const {
    const std::span<const Block> list = blocks_[column];
    const Block* found = list.data();
    if (list.size() > kLongColumn) {
      found = std::partition_point(found, found + list.size(), [&](const Block& block) { return block.row < row; });
    }
    while (found->row < row) ++found;
    assert(found < list.data() + list.size() && found->row == row);
    return offset(*found, column);
  }
  [[nodiscard]] Count column_offset(Index column) const { return column_offset_[column]; }
  [[nodiscard]] Count diagonal_offset(Index at, Index within) const {
    return column_offset_[at] + Count{within} * (plan_.width(at) + 1);
  }
  [[nodiscard]] std::span<double> values() { return values_; }
  [[nodiscard]] std::span<const double> values() const { return values_; }

  /// The entry for two unknowns on the pattern, in either order. Slow: for occasional use.
  [[nodiscard]] double entry(Index first, Index second) const;
  /// Adds to the entries (first, second) and (second, first), which are one if the two are equal.
  void add(Index first, Index second, double value);
  void set_zero();
  [[nodiscard]] LargeVector<double> diagonal() const;

  /// Calls `visit(row, column, offset)` for every unknown pair of the lower triangle on the pattern, column by column.
  template <class Visit>
  void for_each_entry(const Visit& visit) const {
    for (Index at = 0; at < plan_.node_count(); ++at) {
      const Index width = plan_.width(at);
      for (Index column = 0; column < width; ++column) {
        for (const Block& block : blocks(at)) {
          for (Index row = block.row == at ? column : 0; row < plan_.width(block.row); ++row) {
            visit(plan_.first_unknown[block.row] + row, plan_.first_unknown[at] + column,
                  offset(block, at) + row * width + column);
          }
        }
      }
    }
  }
  /// Copies the lower triangle of each diagonal block to its upper one.
  void mirror_diagonal_blocks();

 private:
  static constexpr std::size_t kLongColumn = 16;
  [[nodiscard]] Count offset_of_entry(Index row, Index column) const;

  const EliminationPlan& plan_;
  Lists<Block> blocks_;
  LargeVector<Count> column_offset_;
  LargeVector<double> values_;
};

}  // namespace struve
