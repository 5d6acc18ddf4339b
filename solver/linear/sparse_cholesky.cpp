#include "solver/linear/sparse_cholesky.hpp"

#include <fmt/core.h>

#include "partition/elimination_tree.hpp"
#include "solver/linear/inverse_front.hpp"
#include "solver/linear/multifrontal_factor.hpp"
#include "struve/errors.hpp"

namespace struve {
namespace {

constexpr int kMostRowsInNode = 6;  // as many as a station with its orientations has

/// The rows of a matrix, grouped into nodes.
struct RowNodes {
  BlockGraph blocks;
  LargeVector<Index> node;           ///< of each row
  LargeVector<std::uint8_t> within;  ///< its place in that node
};

/// Whether two neighbours have all other neighbours in common.
bool have_same_pattern(const Graph& graph, Index first, Index second) {
  const std::span<const Index> theirs = graph[second];
  if (graph[first].size() != theirs.size()) return false;
  auto other = theirs.begin();
  for (const Index own : graph[first]) {
    if (own == second) continue;
    if (*other == first) ++other;
    if (own != *other++) return false;
  }
  return true;
}

RowNodes find_nodes(Index size, std::span<const Triplet> entries) {
  const Graph graph = make_graph(size, [&](const auto& join) {
    for (const Triplet& entry : entries) join(entry.row, entry.column);
  });
  // Equal patterns have equal sums, which spares most comparisons.
  LargeVector<Count> sum(size);
  parallel_for(size, [&](Index row) { sum[row] = std::accumulate(graph[row].begin(), graph[row].end(), Count{row}); });

  RowNodes nodes{.node = LargeVector<Index>(size, kNone), .within = LargeVector<std::uint8_t>(size)};
  LargeVector<Index> first_rows;
  for (Index row = 0; row < size; ++row) {
    if (nodes.node[row] != kNone) continue;
    nodes.node[row] = size_of(first_rows);
    first_rows.push_back(row);
    std::uint8_t width = 1;
    for (const Index other : graph[row]) {
      if (width == kMostRowsInNode) break;
      if (nodes.node[other] != kNone || sum[other] != sum[row] || !have_same_pattern(graph, row, other)) continue;
      nodes.node[other] = nodes.node[row];
      nodes.within[other] = width++;
    }
    nodes.blocks.width.push_back(width);
  }
  // Nodes are numbered as their first rows are, so these lists are sorted.
  for (const Index row : first_rows) {
    for (const Index other : graph[row]) {
      if (nodes.within[other] == 0) nodes.blocks.graph.items.push_back(nodes.node[other]);
    }
    nodes.blocks.graph.close_list();
  }
  return nodes;
}

void add_entries(BlockMatrix& matrix, const RowNodes& nodes, std::span<const Triplet> entries) {
  const EliminationPlan& plan = matrix.plan();
  const auto place = [&](Index row) {
    return std::pair<Index, Index>(plan.position[nodes.node[row]], nodes.within[row]);
  };
  for (const Triplet& entry : entries) {
    auto row = place(entry.row);
    auto column = place(entry.column);
    if (row < column) std::swap(row, column);
    matrix.values()[matrix.offset(row.first, column.first) + row.second * plan.width(column.first) + column.second] +=
        entry.value;
  }
  matrix.mirror_diagonal_blocks();
}

}  // namespace

SparseCholesky::SparseCholesky(Index size, std::span<const Triplet> entries, const FactorOptions& options)
    : size_(size), options_(options) {
  if (size < 0) throw InputError("the size of a matrix cannot be negative");
  for (const Triplet& entry : entries) {
    check_index(entry.row);
    check_index(entry.column);
  }
  report(options.progress, "ordering");
  const RowNodes nodes = find_nodes(size, entries);
  plan_ = plan_elimination(nodes.blocks);
  unknown_of_row_.resize(size);
  for (Index row = 0; row < size; ++row)
    unknown_of_row_[row] = plan_.first_unknown[plan_.position[nodes.node[row]]] + nodes.within[row];
  row_of_unknown_ = inverse_permutation(unknown_of_row_);

  normals_ = std::make_unique<NormalEquations>(nodes.blocks.graph, plan_);
  const Count entry_count = std::ssize(normals_->matrix.values());
  forecast_ = forecast_resources(
      plan_, {.throughout = 2 * entry_count * Count{sizeof(double)}, .matrix_entries = entry_count}, options);
  factor_ = make_factor(plan_, forecast_, options);
  add_entries(normals_->matrix, nodes, entries);
  const Pivots pivots = factor_->factorize(*normals_, {}).pivots;
  if (!pivots.dead.empty()) {
    const DeadPivot& pivot = pivots.dead.front();
    throw UnsolvableError(
        fmt::format("the matrix is not positive definite: the pivot of row {} is {:.3g} of its diagonal",
                    row_of_unknown_[pivot.unknown], pivot.ratio));
  }
}

void SparseCholesky::check_index(Index index) const {
  if (index < 0 || index >= size_)
    throw InputError(fmt::format("index {} is outside a matrix of size {}", index, size_));
}

std::vector<double> SparseCholesky::solve(std::span<const double> right_side) {
  if (std::ssize(right_side) != size_) throw InputError("the right-hand side and the matrix differ in size");
  std::vector<double> solution(right_side.begin(), right_side.end());
  solve_in_place(solution);
  return solution;
}

void SparseCholesky::solve_in_place(std::span<double> right_sides) {
  if (right_sides.empty()) return;
  if (size_ == 0 || std::ssize(right_sides) % size_ != 0)
    throw InputError("the right-hand sides and the matrix differ in size");
  LargeVector<double> ordered(right_sides.size());
  for (Count first = 0; first < std::ssize(right_sides); first += size_)
    parallel_for(size_, [&](Index row) { ordered[first + unknown_of_row_[row]] = right_sides[first + row]; });
  factor_->solve(ordered);
  for (Count first = 0; first < std::ssize(right_sides); first += size_)
    parallel_for(size_, [&](Index row) { right_sides[first + row] = ordered[first + unknown_of_row_[row]]; });
}

std::vector<double> SparseCholesky::inverse_diagonal() {
  std::vector<double> diagonal(size_);
  factor_->invert(SquareMatrix(), [&](const InverseFront& inverse) {
    const Front& front = inverse.view.front;
    for (Index pivot = 0; pivot < front.pivots; ++pivot)
      diagonal[row_of_unknown_[front.first_pivot + pivot]] = inverse(pivot, pivot);
  });
  return diagonal;
}

double SparseCholesky::log_determinant() {
  if (const auto* own = dynamic_cast<const MultifrontalFactor*>(factor_.get())) return own->log_determinant();
  // The other factors do not show their pivots. One out of core stays inside the memory that the forecast allowed.
  FactorOptions options = options_;
  options.solver = Solver::out_of_core;
  MultifrontalFactor second(plan_, options);
  second.factorize(*normals_, {});
  return second.log_determinant();
}

std::vector<Triplet> SparseCholesky::selected_inverse() {
  BlockMatrix matrix = normals_->pattern();
  factor_->invert(SquareMatrix(), [&](const InverseFront& inverse) { inverse.copy_to(matrix); });
  std::vector<Count> next(size_ + 1);
  matrix.for_each_entry([&](Index row, Index column, Count /*offset*/) {
    ++next[std::max(row_of_unknown_[row], row_of_unknown_[column]) + 1];
  });
  std::partial_sum(next.begin(), next.end(), next.begin());
  std::vector<Triplet> entries(next.back());
  matrix.for_each_entry([&](Index row, Index column, Count offset) {
    const auto [lesser, greater] = std::minmax(row_of_unknown_[row], row_of_unknown_[column]);
    entries[next[greater]++] = {greater, lesser, matrix.values()[offset]};
  });
  parallel_for(size_, [&](Index row) {
    std::ranges::sort(entries.begin() + (row == 0 ? 0 : next[row - 1]), entries.begin() + next[row], {},
                      &Triplet::column);
  });
  return entries;
}

SquareMatrix SparseCholesky::cofactors(FunctionGroup functions) {
  for (LinearFunction& function : functions) {
    for (Term& term : function) {
      check_index(term.unknown);
      term.unknown = unknown_of_row_[term.unknown];
    }
  }
  return factor_->cofactors({&functions, 1}, SquareMatrix()).front();
}

}  // namespace struve
