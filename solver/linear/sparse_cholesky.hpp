#pragma once

#include "solver/linear/forecast.hpp"
#include "solver/linear/normal_source.hpp"
#include "struve/sparse_solver.hpp"

namespace struve {

/// Orders, factors, solves and selectively inverts a sparse positive definite matrix, in the caller's own numbering.
/// Rows with the same pattern, such as a station's coordinates, are found and kept together as one node.
class SparseCholesky {
 public:
  /// `entries` holds one triangle, either one; repeated entries add up. Throws InputError for an index out of range,
  /// UnsolvableError if the matrix is not positive definite, and ResourceError.
  SparseCholesky(Index size, std::span<const Triplet> entries, const FactorOptions& options = {});
  SparseCholesky(const SparseCholesky&) = delete;
  SparseCholesky& operator=(const SparseCholesky&) = delete;
  ~SparseCholesky() = default;

  [[nodiscard]] std::vector<double> solve(std::span<const double> right_side);
  /// For any number of right-hand sides, one after another.
  void solve_in_place(std::span<double> right_sides);
  [[nodiscard]] std::vector<double> inverse_diagonal();
  [[nodiscard]] double log_determinant();
  /// The entries of the inverse on the diagonal and wherever the matrix has one, as a lower triangle sorted by rows.
  [[nodiscard]] std::vector<Triplet> selected_inverse();
  /// fᵀN⁻¹g for every two of the functions.
  [[nodiscard]] SquareMatrix cofactors(FunctionGroup functions);
  [[nodiscard]] const Forecast& forecast() const { return forecast_; }

  [[nodiscard]] const EliminationPlan& plan() const { return plan_; }

 private:
  void check_index(Index index) const;

  Index size_;
  FactorOptions options_;
  LargeVector<Index> unknown_of_row_;
  LargeVector<Index> row_of_unknown_;

  EliminationPlan plan_;
  std::unique_ptr<NormalEquations> normals_;
  Forecast forecast_;
  std::unique_ptr<Factor> factor_;
};

}  // namespace struve
