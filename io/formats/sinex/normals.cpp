#include "io/formats/sinex/normals.hpp"

#include <numeric>

#include "solver/network/covariance.hpp"
#include "struve/errors.hpp"
#include "support/parallel.hpp"

namespace struve::sinex {
namespace {

// Both are shares of a pivot's own diagonal element. The files have 14 digits, and lose some in the elimination.
constexpr double kZeroPivot = 1e-11;
constexpr double kNegativePivot = -1e-7;

double inner(const std::vector<double>& first, const std::vector<double>& second) {
  return std::transform_reduce(first.begin(), first.end(), second.begin(), 0.0);
}

/// Cholesky's columns for some of the unknowns, the largest relative pivot first, until only zero ones are left.
struct Elimination {
  Elimination(const Normals& normals, std::vector<Index> candidates) : rows(normals.matrix.size()) {
    const SquareMatrix& matrix = normals.matrix;
    std::vector<double> pivots(rows.size());
    for (Index row = 0; row < matrix.size(); ++row) pivots[row] = matrix(row, row);
    const auto share = [&](Index row) { return matrix(row, row) != 0 ? pivots[row] / std::abs(matrix(row, row)) : 0; };
    std::vector<bool> done(rows.size());
    while (!candidates.empty()) {
      const auto best = std::ranges::max_element(candidates, {}, share);
      const Index pivot = *best;
      if (!(share(pivot) > kZeroPivot)) break;
      candidates.erase(best);
      done[pivot] = true;
      const double root = std::sqrt(pivots[pivot]);
      loads.push_back((normals.right_side[pivot] - inner(rows[pivot], loads)) / root);
      parallel_ranges(matrix.size(), 256, [&](Index first, Index last) {
        for (Index row = first; row < last; ++row) {
          if (done[row]) continue;
          rows[row].push_back((matrix(pivot, row) - inner(rows[row], rows[pivot])) / root);
          pivots[row] -= square(rows[row].back());
        }
      });
      rows[pivot] = {};
    }
    if (!std::ranges::all_of(candidates, [&](Index row) { return share(row) >= kNegativePivot; }))
      throw InputError("the normal matrix is not positive semidefinite");
  }

  std::vector<std::vector<double>> rows;  // of L, for the unknowns that are left
  std::vector<double> loads;              // L⁻¹b
};

}  // namespace

void Normals::advance(Index position, Index velocity, double years) {
  for (Index other = 0; other < matrix.size(); ++other) matrix(velocity, other) -= years * matrix(position, other);
  for (Index other = 0; other < matrix.size(); ++other) matrix(other, velocity) -= years * matrix(other, position);
  right_side[velocity] -= years * right_side[position];
  origin[position] += years * origin[velocity];
}

Normals Normals::reduced_to(std::span<const Index> kept) const {
  std::vector<bool> is_kept(origin.size());
  for (const Index unknown : kept) is_kept[unknown] = true;
  std::vector<Index> others;
  for (Index unknown = 0; unknown < matrix.size(); ++unknown) {
    if (!is_kept[unknown]) others.push_back(unknown);
  }
  const Elimination elimination(*this, others);
  Normals reduced{SquareMatrix(size_of(kept))};
  for (Index row = 0; row < size_of(kept); ++row) {
    const std::vector<double>& own = elimination.rows[kept[row]];
    for (Index column = 0; column <= row; ++column)
      reduced.matrix(row, column) = reduced.matrix(column, row) =
          matrix(kept[row], kept[column]) - inner(own, elimination.rows[kept[column]]);
    reduced.right_side.push_back(right_side[kept[row]] - inner(own, elimination.loads));
    reduced.origin.push_back(origin[kept[row]]);
  }
  return reduced;
}

Normals::Content Normals::content() const {
  std::vector<Index> all(origin.size());
  std::iota(all.begin(), all.end(), 0);
  const Elimination elimination(*this, all);
  return {size_of(elimination.loads), inner(elimination.loads, elimination.loads)};
}

std::optional<SquareMatrix> Normals::covariance() const {
  constexpr double kLargestInflation = 1e9;  // Nᵢᵢ Cᵢᵢ: inverting twice then leaves six digits
  std::optional<SquareMatrix> inverse = invert_definite(matrix);
  for (Index row = 0; inverse && row < matrix.size(); ++row) {
    if (!(matrix(row, row) * (*inverse)(row, row) < kLargestInflation)) inverse.reset();
  }
  return inverse;
}

std::vector<double> Normals::solution(const SquareMatrix& covariance) const {
  std::vector<double> values = origin;
  for (Index row = 0; row < matrix.size(); ++row)
    values[row] += std::transform_reduce(right_side.begin(), right_side.end(),
                                         covariance.data() + Count{row} * matrix.size(), 0.0);
  return values;
}

}  // namespace struve::sinex
