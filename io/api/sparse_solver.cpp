#include <fstream>

#include "io/api/conversion.hpp"
#include "io/text/numbers.hpp"
#include "solver/linear/sparse_cholesky.hpp"
#include "support/parallel.hpp"

namespace struve {

FactorOptions apply_resources(const Resources& resources) {
  constexpr std::array kSolvers{Solver::automatic, Solver::cholmod, Solver::multifrontal, Solver::out_of_core,
                                Solver::dense};
  const auto* solver = std::ranges::find(kSolvers, resources.solver, [](Solver own) { return name_of(own); });
  if (solver == kSolvers.end()) throw InputError("there is no solver " + resources.solver);
  static int chosen_threads = 0;
  if (resources.threads != 0) chosen_threads = resources.threads;
  set_thread_count(chosen_threads);
  if (resources.memory > 0) restart_peak_memory();
  return {.solver = *solver,
          .memory = resources.memory > 0 ? std::optional(resources.memory) : std::nullopt,
          .scratch = {.chosen = resources.scratch},
          .progress = resources.progress};
}

void restart_peak_memory() { std::ofstream("/proc/self/clear_refs") << "5"; }

Matrix as_rows(const SquareMatrix& matrix) {
  Matrix rows;
  for (Count row = 0; row < matrix.size(); ++row)
    rows.emplace_back(matrix.data() + row * matrix.size(), matrix.data() + (row + 1) * matrix.size());
  return rows;
}

std::int64_t bytes_in(std::string_view size) { return parse_bytes(size); }

SparseSolver::SparseSolver(std::int32_t size, const std::vector<Triplet>& triangle, const Resources& resources)
    : factor_(std::make_shared<SparseCholesky>(size, triangle, apply_resources(resources))), threads_(thread_count()) {}

/// A factor has workspaces for the threads that it was made with.
SparseCholesky& SparseSolver::factor() const {
  set_thread_count(threads_);
  return *factor_;
}

std::vector<double> SparseSolver::solve(const std::vector<double>& right_side) { return factor().solve(right_side); }

void SparseSolver::solve_in_place(std::span<double> right_sides) { factor().solve_in_place(right_sides); }

std::vector<double> SparseSolver::inverse_diagonal() { return factor().inverse_diagonal(); }

double SparseSolver::log_determinant() { return factor().log_determinant(); }

std::vector<Triplet> SparseSolver::selected_inverse() { return factor().selected_inverse(); }

Matrix SparseSolver::cofactors(const std::vector<SparseVector>& vectors) {
  FunctionGroup functions;
  for (const SparseVector& vector : vectors) {
    LinearFunction& function = functions.emplace_back();
    for (const auto& [index, value] : vector) function.push_back({index, value});
  }
  return as_rows(factor().cofactors(std::move(functions)));
}

std::string SparseSolver::solver() const { return std::string(name_of(factor_->forecast().solver)); }

}  // namespace struve
