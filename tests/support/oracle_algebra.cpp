#include "tests/support/oracle_algebra.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace struve::test {
namespace {

/// The scalar product of two columns, from a row down.
Extended product(const DenseMatrix& left, Index one, const DenseMatrix& right, Index other, Index first_row = 0) {
  Extended sum = 0;
  for (Index row = first_row; row < left.rows(); ++row) sum += left(row, one) * right(row, other);
  return sum;
}

}  // namespace

DenseMatrix DenseMatrix::pick_rows(std::span<const Index> picked) const {
  DenseMatrix result(size_of(picked), columns_);
  for (Index column = 0; column < columns_; ++column) {
    for (Index row = 0; row < result.rows(); ++row) result(row, column) = (*this)(picked[row], column);
  }
  return result;
}

DenseMatrix DenseMatrix::transposed() const {
  DenseMatrix result(columns_, rows_);
  for (Index column = 0; column < columns_; ++column) {
    for (Index row = 0; row < rows_; ++row) result(column, row) = (*this)(row, column);
  }
  return result;
}

Extended DenseMatrix::row_norm(Index row) const {
  Extended sum = 0;
  for (Index column = 0; column < columns_; ++column) sum += (*this)(row, column) * (*this)(row, column);
  return std::sqrt(sum);
}

Extended DenseMatrix::norm() const {
  return std::sqrt(std::inner_product(values_.begin(), values_.end(), values_.begin(), Extended{0}));
}

DenseMatrix operator*(const DenseMatrix& left, const DenseMatrix& right) {
  const DenseMatrix rows = left.transposed();
  DenseMatrix result(left.rows(), right.columns());
  for (Index column = 0; column < result.columns(); ++column) {
    for (Index row = 0; row < result.rows(); ++row) result(row, column) = product(rows, row, right, column);
  }
  return result;
}

DenseMatrix operator-(DenseMatrix left, const DenseMatrix& right) {
  for (Index column = 0; column < left.columns(); ++column) {
    for (Index row = 0; row < left.rows(); ++row) left(row, column) -= right(row, column);
  }
  return left;
}

DenseMatrix cholesky_factor(const DenseMatrix& matrix) {
  DenseMatrix lower(matrix.rows(), matrix.rows());
  for (Index row = 0; row < matrix.rows(); ++row) {
    for (Index column = 0; column <= row; ++column) {
      Extended rest = matrix(row, column);
      for (Index inner = 0; inner < column; ++inner) rest -= lower(row, inner) * lower(column, inner);
      lower(row, column) = row == column ? std::sqrt(rest) : rest / lower(column, column);
    }
  }
  return lower;
}

DenseMatrix solve_lower(const DenseMatrix& lower, DenseMatrix sides) {
  for (Index side = 0; side < sides.columns(); ++side) {
    for (Index row = 0; row < lower.rows(); ++row) {
      for (Index inner = 0; inner < row; ++inner) sides(row, side) -= lower(row, inner) * sides(inner, side);
      sides(row, side) /= lower(row, row);
    }
  }
  return sides;
}

DenseMatrix solve_lower_transposed(const DenseMatrix& lower, DenseMatrix sides) {
  for (Index side = 0; side < sides.columns(); ++side) {
    for (Index row = lower.rows() - 1; row >= 0; --row)
      sides(row, side) = (sides(row, side) - product(lower, row, sides, side, row + 1)) / lower(row, row);
  }
  return sides;
}

DenseMatrix orthonormalized(DenseMatrix basis) {
  for (Index column = 0; column < basis.columns(); ++column) {
    for (Index earlier = 0; earlier < column; ++earlier) {
      const Extended share = product(basis, earlier, basis, column);
      for (Index row = 0; row < basis.rows(); ++row) basis(row, column) -= share * basis(row, earlier);
    }
    const Extended length = std::sqrt(product(basis, column, basis, column));
    for (Index row = 0; row < basis.rows(); ++row) basis(row, column) /= length;
  }
  return basis;
}

PivotedQr::PivotedQr(DenseMatrix matrix) : packed_(std::move(matrix)), order_(packed_.columns()) {
  std::iota(order_.begin(), order_.end(), 0);
  for (Index step = 0; step < std::min(packed_.rows(), packed_.columns()); ++step) {
    Index longest = step;
    Extended squares = 0;
    for (Index column = step; column < packed_.columns(); ++column) {
      const Extended own = product(packed_, column, packed_, column, step);
      if (own > squares) longest = column;
      squares = std::max(squares, own);
    }
    if (squares == 0) break;
    std::swap(order_[step], order_[longest]);
    for (Index row = 0; row < packed_.rows(); ++row) std::swap(packed_(row, step), packed_(row, longest));

    diagonal_.push_back(-std::copysign(std::sqrt(squares), packed_(step, step)));
    packed_(step, step) -= diagonal_.back();
    const Extended length = std::sqrt(product(packed_, step, packed_, step, step));
    for (Index row = step; row < packed_.rows(); ++row) packed_(row, step) /= length;
    reflect(step, packed_, step + 1);
  }
}

void PivotedQr::reflect(Index step, DenseMatrix& target, Index first_column) const {
  for (Index column = first_column; column < target.columns(); ++column) {
    const Extended twice = 2 * product(packed_, step, target, column, step);
    if (twice == 0) continue;
    for (Index row = step; row < target.rows(); ++row) target(row, column) -= twice * packed_(row, step);
  }
}

Index PivotedQr::rank(double limit) const {
  return static_cast<Index>(std::ranges::count_if(diagonal_, [&](Extended entry) { return std::abs(entry) > limit; }));
}

double PivotedQr::pivot(Index step) const {
  return step < size_of(diagonal_) ? static_cast<double>(std::abs(diagonal_[step])) : 0;
}

DenseMatrix PivotedQr::back_substitute(DenseMatrix sides, Index rank) const {
  DenseMatrix result(packed_.columns(), sides.columns());
  for (Index side = 0; side < sides.columns(); ++side) {
    for (Index step = rank - 1; step >= 0; --step) {
      if (sides(step, side) == 0) continue;
      const Extended value = sides(step, side) / diagonal_.at(step);
      for (Index row = 0; row < step; ++row) sides(row, side) -= value * packed_(row, step);
      result(order_[step], side) = value;
    }
  }
  return result;
}

DenseMatrix PivotedQr::solve(DenseMatrix sides, Index rank) const {
  for (Index step = 0; step < rank; ++step) reflect(step, sides, 0);
  return back_substitute(std::move(sides), rank);
}

DenseMatrix PivotedQr::moduli(Index rank) const {
  DenseMatrix identity(rank, rank);
  for (Index step = 0; step < rank; ++step) identity(step, step) = 1;
  return back_substitute(std::move(identity), rank);
}

DenseMatrix PivotedQr::null_space(Index rank) const {
  DenseMatrix dependent(rank, packed_.columns() - rank);
  for (Index column = 0; column < dependent.columns(); ++column) {
    for (Index row = 0; row < rank; ++row) dependent(row, column) = packed_(row, rank + column);
  }
  DenseMatrix basis = back_substitute(std::move(dependent), rank);
  for (Index column = 0; column < basis.columns(); ++column) basis(order_[rank + column], column) = -1;
  return orthonormalized(std::move(basis));
}

}  // namespace struve::test
