#pragma once

// The oracle's own linear algebra: dense, plain and in extended precision.

#include <span>
#include <vector>

#include "support/types.hpp"

namespace struve::test {

using Extended = long double;

/// Stored by columns; it starts as zeros.
class DenseMatrix {
 public:
  DenseMatrix() = default;
  DenseMatrix(Index rows, Index columns) : rows_(rows), columns_(columns), values_(Count{rows} * columns) {}

  [[nodiscard]] Index rows() const { return rows_; }
  [[nodiscard]] Index columns() const { return columns_; }
  Extended& operator()(Index row, Index column) { return values_[Count{column} * rows_ + row]; }
  Extended operator()(Index row, Index column) const { return values_[Count{column} * rows_ + row]; }

  [[nodiscard]] DenseMatrix pick_rows(std::span<const Index> picked) const;
  [[nodiscard]] DenseMatrix transposed() const;
  [[nodiscard]] Extended row_norm(Index row) const;
  /// Frobenius's.
  [[nodiscard]] Extended norm() const;

 private:
  Index rows_ = 0;
  Index columns_ = 0;
  std::vector<Extended> values_;
};

DenseMatrix operator*(const DenseMatrix& left, const DenseMatrix& right);
DenseMatrix operator-(DenseMatrix left, const DenseMatrix& right);

/// The lower triangle L with L Lᵀ = `matrix`.
DenseMatrix cholesky_factor(const DenseMatrix& matrix);
/// L⁻¹ B and L⁻ᵀ B.
DenseMatrix solve_lower(const DenseMatrix& lower, DenseMatrix sides);
DenseMatrix solve_lower_transposed(const DenseMatrix& lower, DenseMatrix sides);
/// Columns of unit length and at right angles, which span the same space.
DenseMatrix orthonormalized(DenseMatrix basis);

/// A Π = Q R by Householder's reflections, taking the longest remaining column first (Businger and Golub, 1965).
/// Where a function takes a rank, the unknowns of the later columns are held at zero.
class PivotedQr {
 public:
  explicit PivotedQr(DenseMatrix matrix);

  /// The number of diagonal entries of R above the limit. They fall, and follow the singular values.
  [[nodiscard]] Index rank(double limit) const;
  [[nodiscard]] double pivot(Index step) const;
  /// The columns of A in the order taken.
  [[nodiscard]] std::span<const Index> order() const { return order_; }

  /// The X that makes |A X − B| least.
  [[nodiscard]] DenseMatrix solve(DenseMatrix sides, Index rank) const;
  /// M = Π R⁻¹, so that M Mᵀ = (AᵀA)⁻¹.
  [[nodiscard]] DenseMatrix moduli(Index rank) const;
  /// Orthonormal.
  [[nodiscard]] DenseMatrix null_space(Index rank) const;

 private:
  void reflect(Index step, DenseMatrix& target, Index first_column) const;
  [[nodiscard]] DenseMatrix back_substitute(DenseMatrix sides, Index rank) const;

  DenseMatrix packed_;  // R above the diagonal, and the reflections' unit normals from there down
  std::vector<Extended> diagonal_;
  std::vector<Index> order_;
};

}  // namespace struve::test
