#include "solver/linear/dense.hpp"

#include <cmath>

#include "solver/linear/front_view.hpp"

namespace struve {
namespace {

/// A pivot below this share of its diagonal entry has under three digits left.
constexpr double kLeastRatio = 1e-13;
/// Up to this size, plain loops are done before the matrix would be in strips.
constexpr Index kLargestPlain = 32;

/// Gauss-Jordan elimination, whose pivots are those of Cholesky's.
bool invert_plainly(SquareMatrix& matrix) {
  const Index size = matrix.size();
  std::array<double, kLargestPlain> diagonal;  // NOLINT(*-member-init): only the used part is set
  std::array<double, kLargestPlain> column;    // NOLINT(*-member-init)
  for (Index row = 0; row < size; ++row) diagonal[row] = matrix(row, row);
  for (Index pivot = 0; pivot < size; ++pivot) {  // on the lower triangle, which ends as that of the negated inverse
    if (!(matrix(pivot, pivot) > kLeastRatio * std::abs(diagonal[pivot]))) return false;
    const double reciprocal = 1 / matrix(pivot, pivot);
    const auto entry = [&](Index other) -> double& { return matrix(std::max(other, pivot), std::min(other, pivot)); };
    for (Index row = 0; row < size; ++row) column[row] = entry(row);
    for (Index row = 0; row < size; ++row) {
      const double multiplier = column[row] * reciprocal;
      double* own = &matrix(row, 0);
      for (Index other = 0; other <= row; ++other) own[other] -= multiplier * column[other];
    }
    for (Index row = 0; row < size; ++row) entry(row) = column[row] * reciprocal;
    matrix(pivot, pivot) = -reciprocal;
  }
  for (Index row = 0; row < size; ++row) {
    for (Index other = 0; other <= row; ++other) matrix(other, row) = matrix(row, other) = -matrix(row, other);
  }
  return true;
}

/// Runs `body(first_strip, end_strip)`, the last strips first because in a triangle they are the longest.
template <class Body>
void for_strips(Index rows, const Body& body) {
  constexpr Index kGrain = 6;
  const Index strips = strips_for(rows);
  parallel_ranges(strips, rows > 256 ? kGrain : std::max(strips, 1),
                  [&](Index first, Index last) { body(strips - last, strips - first); });
}

/// Cholesky's factor as the kernels want it, a block of columns at a time; nothing if a pivot is too small.
std::optional<LargeVector<double>> factor_in_strips(const SquareMatrix& matrix) {
  constexpr Index kBlock = 256;
  const Index size = matrix.size();
  LargeVector<double> triangle(triangle_size(size));
  for (Index row = 0; row < size; ++row) {
    for (Index column = 0; column <= row; ++column) triangle[triangle_entry(row, column)] = matrix(row, column);
  }
  const auto from = [&](Index row, Index column) {
    return Strips{triangle.data() + triangle_entry(row, column), Count{kStripRows} * (row + kStripRows),
                  triangle_size(1)};
  };
  LargeVector<double> block(triangle_size(std::min(kBlock, size)));
  std::array<double, kBlock> ratios{};
  for (Index first = 0; first < size; first += kBlock) {
    const Index width = std::min(kBlock, size - first);
    const Index rest = size - first - width;
    const auto for_block = [&](const auto& move) {
      for (Index row = 0; row < width; row += kStripRows) {
        move(&triangle[triangle_entry(first + row, first)], &block[triangle_entry(row, 0)],
             kStripRows * (row + kStripRows));
      }
    };
    for_block([](const double* whole, double* own, Index count) { std::copy_n(whole, count, own); });
    for (Index row = 0; row < width; ++row) ratios[row] = matrix(first + row, first + row);
    kernels().factor_triangle(block.data(), width, ratios.data(), kLeastRatio);
    if (!std::all_of(ratios.begin(), ratios.begin() + width, [](double ratio) { return ratio > kLeastRatio; }))
      return {};
    for_block([](double* whole, const double* own, Index count) { std::copy_n(own, count, whole); });
    if (rest == 0) break;
    const Strips below = from(first + width, first);
    for_strips(rest,
               [&](Index begin, Index end) { kernels().solve_strips(below, block.data(), width, false, begin, end); });
    const Product update{from(first + width, first + width), below, below, rest, width, Store::subtract, true};
    for_strips(rest, [&](Index begin, Index end) { kernels().multiply(update, begin, end); });
  }
  return triangle;
}

}  // namespace

void StripMatrix::reset(Index rows, Index columns) {
  rows_ = rows;
  columns_ = columns;
  values_.resize(0);
  values_.resize(Count{padded(rows)} * columns);
}

void StripMatrix::assign_product(StripMatrix& a, StripMatrix& b) {
  reset(a.rows(), b.rows());
  kernels().multiply({strips(), a.strips(), b.strips(), columns_, a.columns(), Store::assign}, 0, strips_for(rows_));
}

/// With G = L⁻ᵀ the inverse is G Gᵀ.
bool invert_in_place(SquareMatrix& matrix) {
  const Index size = matrix.size();
  if (size <= kLargestPlain) return invert_plainly(matrix);
  std::optional<LargeVector<double>> triangle = factor_in_strips(matrix);
  if (!triangle) return false;
  matrix = SquareMatrix();
  StripMatrix g(size, size);
  for (Index row = 0; row < size; ++row) g(row, row) = 1;
  for_strips(size, [&](Index first, Index last) {
    kernels().solve_strips(g.strips(), triangle->data(), size, true, first, last);
  });
  const Product product{triangle_at(triangle->data()), g.strips(), g.strips(), size, size, Store::assign, true, true};
  for_strips(size, [&](Index first, Index last) { kernels().multiply(product, first, last); });
  g = {};
  matrix = SquareMatrix(size);
  for (Index row = 0; row < size; ++row) {
    for (Index column = 0; column <= row; ++column) {
      matrix(column, row) = matrix(row, column) = (*triangle)[triangle_entry(row, column)];
    }
  }
  return true;
}

bool is_definite(const SquareMatrix& matrix) {
  if (matrix.size() > kLargestPlain) return factor_in_strips(matrix).has_value();
  thread_local SquareMatrix copy;  // there may be millions of GNSS vectors
  copy = matrix;
  return invert_plainly(copy);
}

}  // namespace struve
