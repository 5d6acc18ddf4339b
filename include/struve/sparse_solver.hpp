#pragma once

// Orders, factors, solves and selectively inverts your own sparse positive definite matrix, in or out of core.

#include <cstdint>
#include <functional>
#include <memory>
#include <span>
#include <string>
#include <vector>

#include "struve/errors.hpp"

namespace struve {

struct Resources {
  std::string solver = "auto";  ///< or multifrontal, out-of-core, cholmod, dense
  std::int64_t memory = 0;      ///< bytes: bounds the resident size of the whole process; 0 takes what is available
  std::string scratch;          ///< the directory for an out-of-core factor; by default the working one
  /// For the whole process. 0 keeps the last choice, which at first is that of -1: one for each core.
  int threads = 0;
  /// Hears the phase and the fraction of it that is done, from any thread. What it throws stops the work.
  std::function<void(std::string_view, double)> progress;
};

/// Rows and columns count from 0.
struct Triplet {
  std::int32_t row = 0;
  std::int32_t column = 0;
  double value = 0;
};

using Matrix = std::vector<std::vector<double>>;
using SparseVector = std::vector<std::pair<std::int32_t, double>>;

class SparseCholesky;

class SparseSolver {
 public:
  /// Orders and factors. `triangle` holds either triangle; repeated entries add up. Throws UnsolvableError if the
  /// matrix is not positive definite.
  SparseSolver(std::int32_t size, const std::vector<Triplet>& triangle, const Resources& resources = {});

  [[nodiscard]] std::vector<double> solve(const std::vector<double>& right_side);
  /// Replaces right-hand sides, which follow each other, by their solutions.
  void solve_in_place(std::span<double> right_sides);
  [[nodiscard]] std::vector<double> inverse_diagonal();
  /// The natural logarithm.
  [[nodiscard]] double log_determinant();
  /// The inverse on the diagonal and wherever the matrix has an entry, as a lower triangle sorted by rows.
  [[nodiscard]] std::vector<Triplet> selected_inverse();
  /// fᵀN⁻¹g for every two of the vectors, from their moduli.
  [[nodiscard]] Matrix cofactors(const std::vector<SparseVector>& vectors);
  /// The solver that was chosen.
  [[nodiscard]] std::string solver() const;

 private:
  [[nodiscard]] SparseCholesky& factor() const;

  std::shared_ptr<SparseCholesky> factor_;
  int threads_;
};

/// The bytes in a size such as "800M" or "1.5G".
std::int64_t bytes_in(std::string_view size);

}  // namespace struve
