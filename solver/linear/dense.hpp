#pragma once

// Dense matrices of any size on the fronts' kernels, and on all threads when they are large.

#include <optional>

#include "solver/linear/kernels.hpp"
#include "solver/linear/square_matrix.hpp"
#include "support/large_vector.hpp"

namespace struve {

/// A rectangular matrix in the kernels' form, all zero at first.
class StripMatrix {
 public:
  StripMatrix() = default;
  StripMatrix(Index rows, Index columns) { reset(rows, columns); }
  /// Keeps its memory.
  void reset(Index rows, Index columns);

  [[nodiscard]] Index rows() const { return rows_; }
  [[nodiscard]] Index columns() const { return columns_; }
  double& operator()(Index row, Index column) { return values_[offset(row, column)]; }
  double operator()(Index row, Index column) const { return values_[offset(row, column)]; }
  [[nodiscard]] Strips strips() { return {values_.data(), Count{kRows} * columns_, 0}; }
  /// Becomes A Bᵀ, on the calling thread.
  void assign_product(StripMatrix& a, StripMatrix& b);

 private:
  static constexpr Index kRows = 8;
  [[nodiscard]] Count offset(Index row, Index column) const {
    return (Count{row / kRows} * columns_ + column) * kRows + row % kRows;
  }

  Index rows_ = 0;
  Index columns_ = 0;
  LargeVector<double> values_;
};

/// Replaces a symmetric matrix by its inverse. False, with the matrix spoilt, unless it is clearly positive definite.
[[nodiscard]] bool invert_in_place(SquareMatrix& matrix);
/// The inverse of a symmetric matrix, or nothing if it is not clearly positive definite.
inline std::optional<SquareMatrix> invert_definite(SquareMatrix matrix) {
  return invert_in_place(matrix) ? std::optional(std::move(matrix)) : std::nullopt;
}
bool is_definite(const SquareMatrix& matrix);

}  // namespace struve
