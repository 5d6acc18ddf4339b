#include "solver/linear/block_matrix.hpp"

#include "support/parallel.hpp"

namespace struve {

BlockMatrix::BlockMatrix(const Graph& graph, std::span<const Index> position, const EliminationPlan& plan)
    : plan_(plan), column_offset_(plan.node_count() + 1) {
  const Index count = plan.node_count();
  blocks_.start.resize(count + 1);
  parallel_for(count, [&](Index node) {
    const Index at = position[node];
    const auto later = std::ranges::count_if(graph[node], [&](Index other) { return position[other] > at; });
    blocks_.start[at + 1] = 1 + static_cast<Index>(later);
  });
  std::partial_sum(blocks_.start.begin(), blocks_.start.end(), blocks_.start.begin());
  blocks_.items.resize(blocks_.start.back());
  parallel_for(count, [&](Index node) {
    const Index at = position[node];
    const std::span<Block> column = blocks_[at];
    auto next = column.begin();
    next++->row = at;
    for (const Index other : graph[node]) {
      if (position[other] > at) next++->row = position[other];
    }
    std::ranges::sort(column, {}, &Block::row);
    Index height = 0;
    for (Block& block : column) block.rows_above = std::exchange(height, height + plan.width(block.row));
    column_offset_[at + 1] = Count{height} * plan.width(at);
  });
  std::partial_sum(column_offset_.begin(), column_offset_.end(), column_offset_.begin());
  values_.resize(column_offset_.back());
}

Count BlockMatrix::offset_of_entry(Index row, Index column) const {
  const Index row_at = plan_.position_of_unknown(row);
  const Index column_at = plan_.position_of_unknown(column);
  return offset(row_at, column_at) + Count{row - plan_.first_unknown[row_at]} * plan_.width(column_at) + column -
         plan_.first_unknown[column_at];
}

double BlockMatrix::entry(Index first, Index second) const {
  return values_[offset_of_entry(std::max(first, second), std::min(first, second))];
}

void BlockMatrix::add(Index first, Index second, double value) {
  const Index later = std::max(first, second);
  const Index earlier = std::min(first, second);
  values_[offset_of_entry(later, earlier)] += value;
  if (later != earlier && plan_.position_of_unknown(later) == plan_.position_of_unknown(earlier)) {
    values_[offset_of_entry(earlier, later)] += value;
  }
}

void BlockMatrix::set_zero() {
  parallel_ranges(plan_.node_count(), 8192, [&](Index first, Index last) {
    std::ranges::fill(values_.slice(column_offset_[first], column_offset_[last]), 0.0);
  });
}

LargeVector<double> BlockMatrix::diagonal() const {
  LargeVector<double> result(plan_.unknown_count());
  parallel_for(plan_.node_count(), [&](Index at) {
    for (Index within = 0; within < plan_.width(at); ++within) {
      result[plan_.first_unknown[at] + within] = values_[diagonal_offset(at, within)];
    }
  });
  return result;
}

void BlockMatrix::mirror_diagonal_blocks() {
  for (Index at = 0; at < plan_.node_count(); ++at) {
    const Count width = plan_.width(at);
    double* block = &values_[column_offset_[at]];
    for (Count row = 1; row < width; ++row) {
      for (Count column = 0; column < row; ++column) block[column * width + row] = block[row * width + column];
    }
  }
}

}  // namespace struve
