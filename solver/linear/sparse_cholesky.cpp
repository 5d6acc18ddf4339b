#include "solver/linear/sparse_cholesky.hpp"

#include <fmt/core.h>

#include "partition/elimination_tree.hpp"
#include "solver/linear/inverse_front.hpp"
#include "struve/errors.hpp"

namespace struve {

SparseCholesky::SparseCholesky(Index size, std::span<const Triplet> entries, const FactorOptions& options) {
  if (size < 0) throw InputError("the size of a matrix cannot be negative");
  plan_.position.resize(size);
  for (const Triplet& entry : entries) {
    check_index(entry.row);
    check_index(entry.column);
  }
  const BlockGraph blocks{make_graph(size,
                                     [&](const auto& join) {
                                       for (const Triplet& entry : entries) join(entry.row, entry.column);
                                     }),
                          LargeVector<std::uint8_t>(size, 1)};
  plan_ = plan_elimination(blocks);
  normals_ = std::make_unique<NormalEquations>(blocks.graph, plan_);
  const Count entry_count = std::ssize(normals_->matrix.values());
  forecast_ = forecast_resources(
      plan_, {.throughout = 2 * entry_count * Count{sizeof(double)}, .matrix_entries = entry_count}, options);
  factor_ = make_factor(plan_, forecast_, options);
  for (const Triplet& entry : entries) {
    const auto [column, row] = std::minmax(plan_.position[entry.row], plan_.position[entry.column]);
    normals_->matrix.values()[normals_->matrix.offset(row, column)] += entry.value;
  }
  const Pivots pivots = factor_->factorize(*normals_, {}).pivots;
  if (!pivots.dead.empty()) {
    const DeadPivot& pivot = pivots.dead.front();
    throw UnsolvableError(
        fmt::format("the matrix is not positive definite: the pivot of row {} is {:.3g} of its diagonal",
                    inverse_permutation(plan_.position)[pivot.unknown], pivot.ratio));
  }
}

void SparseCholesky::check_index(Index index) const {
  if (index < 0 || index >= plan_.node_count()) {
    throw InputError(fmt::format("index {} is outside a matrix of size {}", index, plan_.node_count()));
  }
}

std::vector<double> SparseCholesky::solve(std::span<const double> right_side) {
  if (size_of(right_side) != plan_.node_count()) throw InputError("the right-hand side and the matrix differ in size");
  std::vector<double> ordered(right_side.size());
  for (Index row = 0; row < plan_.node_count(); ++row) ordered[plan_.position[row]] = right_side[row];
  factor_->solve(ordered);
  std::vector<double> solution(right_side.size());
  for (Index row = 0; row < plan_.node_count(); ++row) solution[row] = ordered[plan_.position[row]];
  return solution;
}

std::vector<Triplet> SparseCholesky::selected_inverse() {
  BlockMatrix matrix = normals_->pattern();
  factor_->invert(SquareMatrix(), [&](const InverseFront& inverse) { inverse.copy_to(matrix); });
  const LargeVector<Index> node = inverse_permutation(plan_.position);
  std::vector<Triplet> entries;
  matrix.for_each_entry([&](Index row, Index column, Count offset) {
    entries.push_back({std::max(node[row], node[column]), std::min(node[row], node[column]), matrix.values()[offset]});
  });
  std::ranges::sort(entries, {}, [](const Triplet& entry) { return std::pair(entry.row, entry.column); });
  return entries;
}

SquareMatrix SparseCholesky::cofactors(FunctionGroup functions) {
  for (LinearFunction& function : functions) {
    for (Term& term : function) {
      check_index(term.unknown);
      term.unknown = plan_.position[term.unknown];
    }
  }
  return factor_->cofactors({&functions, 1}, SquareMatrix()).front();
}

}  // namespace struve
