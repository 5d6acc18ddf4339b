#include "solver/linear/packed_factor.hpp"

#include <cmath>

namespace struve {
namespace {

double dot(const double* first, const double* second, Index count) {
  return std::transform_reduce(first, first + count, second, 0.0);
}

}  // namespace

PackedFactor::PackedFactor(Index unknowns, Progress progress)
    : size_(unknowns), progress_(std::move(progress)), cells_(cells_for(unknowns)) {}

Reduction PackedFactor::factorize(NormalEquations& normals) {
  std::ranges::fill(cells_, 0.0);
  normals.matrix.for_each_entry(
      [&](Index row, Index earlier, Count offset) { column(row)[earlier] = normals.matrix.values()[offset]; });
  std::ranges::copy(normals.right_side, column(size_).begin());
  column(size_)[size_] = normals.weighted_squares;
  inverted_ = false;

  Reduction reduction;
  for (Index j = 0; j <= size_; ++j) {
    report(progress_, "factoring", std::pow(j / (size_ + 1.0), 3));
    double* own = column(j).data();
    const auto top = static_cast<Index>(std::find_if(own, own + j, [](double cell) { return cell != 0; }) - own);
    for (Index i = top; i < j; ++i) own[i] = (own[i] - dot(column(i).data() + top, own + top, i - top)) / column(i)[i];
    const double original = own[j] > 0 ? own[j] : 1;
    own[j] -= dot(own + top, own + top, j - top);
    if (j == size_) break;
    const WeakPivot pivot{j, own[j] / original};
    if (!(pivot.ratio > WeakPivot::kReported)) reduction.weak_pivots.push_back(pivot);
    own[j] = std::sqrt(pivot.held() ? original : own[j]);
  }
  std::copy_n(column(size_).begin(), size_, normals.right_side.begin());
  return reduction;
}

void PackedFactor::forward(std::span<double> vectors) {
  for (double* x = vectors.data(); x < vectors.data() + vectors.size(); x += size_) {
    if (inverted_) {
      for (Index j = size_ - 1; j >= 0; --j) x[j] = dot(column(j).data(), x, j + 1);
    } else {
      for (Index j = 0; j < size_; ++j) x[j] = (x[j] - dot(column(j).data(), x, j)) / column(j)[j];
    }
  }
}

void PackedFactor::backward(std::span<double> vectors) {
  for (double* x = vectors.data(); x < vectors.data() + vectors.size(); x += size_) {
    for (Index step = 0; step < size_; ++step) {
      const Index j = inverted_ ? step : size_ - 1 - step;
      const double* own = column(j).data();
      const double share = inverted_ ? x[j] : -x[j] / own[j];
      for (Index i = 0; i < j; ++i) x[i] += share * own[i];
      x[j] = inverted_ ? share * own[j] : -share;
    }
  }
}

/// Column j of C is −(the part of C already done)·(column j of T)/Tⱼⱼ.
void PackedFactor::invert_triangle() {
  if (std::exchange(inverted_, true)) return;
  for (Index j = 0; j < size_; ++j) {
    report(progress_, "inverting", std::pow(j / (size_ + 1.0), 3));
    double* own = column(j).data();
    own[j] = 1 / own[j];
    for (Index k = 0; k < j; ++k) {
      const double share = -std::exchange(own[k], 0.0) * own[j];
      const double* done = column(k).data();
      for (Index i = 0; share != 0 && i <= k; ++i) own[i] += share * done[i];
    }
  }
}

void PackedFactor::invert_on_pattern(BlockMatrix& matrix, const SquareMatrix& /*outer*/) {
  invert_triangle();
  matrix.set_zero();
  struct Entry {
    Index row;
    Index column;
    Count offset;
  };
  std::vector<Entry> entries;
  matrix.for_each_entry([&](Index row, Index earlier, Count offset) { entries.push_back({row, earlier, offset}); });
  std::ranges::sort(entries, {}, &Entry::row);
  for (Index j = 0; j < size_; ++j) {
    const double* own = column(j).data();
    for (auto entry = entries.begin(); entry != entries.end() && entry->row <= j; ++entry) {
      matrix.values()[entry->offset] += own[entry->row] * own[entry->column];
    }
  }
  matrix.mirror_diagonal_blocks();
}

std::vector<SquareMatrix> PackedFactor::cofactors(std::span<const FunctionGroup> groups,
                                                  const SquareMatrix& /*outer*/) {
  invert_triangle();
  std::vector<SquareMatrix> results;
  for (const FunctionGroup& group : groups) {
    std::vector<std::vector<double>> moduli;
    for (const LinearFunction& function : group) {
      std::vector<double>& modulus = moduli.emplace_back(size_);
      for (const Term& term : function) {
        for (Index j = term.unknown; j < size_; ++j) modulus[j] += term.coefficient * column(j)[term.unknown];
      }
    }
    SquareMatrix& result = results.emplace_back(size_of(group));
    for (Index row = 0; row < result.size(); ++row) {
      for (Index other = 0; other <= row; ++other) {
        result(row, other) = result(other, row) = dot(moduli[row].data(), moduli[other].data(), size_);
      }
    }
  }
  return results;
}

}  // namespace struve
