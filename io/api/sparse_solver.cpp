#include "io/api/conversion.hpp"
#include "solver/linear/sparse_cholesky.hpp"
#include "support/parallel.hpp"

namespace struve {

FactorOptions apply_resources(const Resources& resources) {
  constexpr std::array kSolvers{Solver::automatic, Solver::cholmod, Solver::multifrontal, Solver::out_of_core,
                                Solver::dense};
  const auto* solver = std::ranges::find(kSolvers, resources.solver, [](Solver own) { return name_of(own); });
  if (solver == kSolvers.end()) throw InputError("there is no solver " + resources.solver);
  if (resources.threads > 0) set_thread_count(resources.threads);
  return {.solver = *solver,
          .memory = resources.memory > 0 ? std::optional(resources.memory) : std::nullopt,
          .scratch = {.chosen = resources.scratch},
          .progress = resources.progress};
}

Matrix as_rows(const SquareMatrix& matrix) {
  Matrix rows;
  for (Count row = 0; row < matrix.size(); ++row)
    rows.emplace_back(matrix.data() + row * matrix.size(), matrix.data() + (row + 1) * matrix.size());
  return rows;
}

SparseSolver::SparseSolver(std::int32_t size, const std::vector<Triplet>& triangle, const Resources& resources)
    : factor_(std::make_shared<SparseCholesky>(size, triangle, apply_resources(resources))) {}

std::vector<double> SparseSolver::solve(const std::vector<double>& right_side) { return factor_->solve(right_side); }

std::vector<Triplet> SparseSolver::selected_inverse() { return factor_->selected_inverse(); }

Matrix SparseSolver::cofactors(const std::vector<SparseVector>& vectors) {
  FunctionGroup functions;
  for (const SparseVector& vector : vectors) {
    LinearFunction& function = functions.emplace_back();
    for (const auto& [index, value] : vector) function.push_back({index, value});
  }
  return as_rows(factor_->cofactors(std::move(functions)));
}

std::string SparseSolver::solver() const { return std::string(name_of(factor_->forecast().solver)); }

}  // namespace struve
