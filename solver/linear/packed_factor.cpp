#include "solver/linear/packed_factor.hpp"

#include <cmath>

#include "solver/linear/normal_source.hpp"
#include "solver/linear/selected_inverse.hpp"

namespace struve {
namespace {

double dot(const double* first, const double* second, Index count) {
  return std::transform_reduce(first, first + count, second, 0.0);
}

}  // namespace

PackedFactor::PackedFactor(const EliminationPlan& plan, Progress progress)
    : plan_(plan), size_(plan.unknown_count()), progress_(std::move(progress)), cells_(cells_for(size_)) {}

Reduction PackedFactor::factorize(NormalSource& source, std::span<double> diagonal) {
  const NormalEquations normals(source);
  if (!diagonal.empty()) std::ranges::copy(normals.diagonal, diagonal.begin());
  std::ranges::fill(cells_, 0.0);
  normals.matrix.for_each_entry(
      [&](Index row, Index earlier, Count offset) { column(row)[earlier] = normals.matrix.values()[offset]; });
  std::ranges::copy(normals.right_side, column(size_).begin());

  inverted_ = false;

  Reduction reduction;
  for (Index j = 0; j <= size_; ++j) {
    report(progress_, "factoring", std::pow(j / (size_ + 1.0), 3));
    double* own = column(j).data();
    const auto top = static_cast<Index>(std::find_if(own, own + j, [](double cell) { return cell != 0; }) - own);
    for (Index i = top; i < j; ++i) own[i] = (own[i] - dot(column(i).data() + top, own + top, i - top)) / column(i)[i];
    if (j == size_) break;
    const double original = normals.diagonal[j] > 0 ? normals.diagonal[j] : 1;
    const double pivot = own[j] - dot(own + top, own + top, j - top);
    reduction.pivots.note(j, pivot / original, original);
    own[j] = std::sqrt(pivot / original > DeadPivot::kRatio ? pivot : original);
  }
  reduction.right_side.append(column(size_).first(size_));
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

void PackedFactor::invert(const SquareMatrix& /*outer*/, const InverseVisitor& visit) {
  invert_triangle();
  walk_inverse(
      plan_, [&](const InverseFront& inverse) { fill(inverse); }, visit);
}

/// N⁻¹ = C Cᵀ and z = C g, summed column by column.
void PackedFactor::fill(const InverseFront& inverse) {
  const Front& front = inverse.view.front;
  const std::vector<RowOwner> owners = owners_of_rows(plan_, inverse.view.index);
  std::fill(inverse.view.panel, inverse.probes_at(front.pivots), 0.0);
  for (Index j = front.first_pivot; j < size_; ++j) {
    const std::span<const double> own =
        column(j).subspan(front.first_pivot, std::min(front.pivots, j + 1 - front.first_pivot));
    if (std::ranges::all_of(own, [](double cell) { return cell == 0; })) continue;
    for (Index row = 0; row < size_of(owners); ++row) {
      const Index unknown = owners[row].at == kNone ? size_ : plan_.first_unknown[owners[row].at] + owners[row].within;
      if (unknown > j) continue;
      const double cell = column(j)[unknown];
      double* target = inverse.view.panel_row(row);
      for (Count pivot = 0; pivot < std::min(size_of(own), row + 1); ++pivot)
        target[pivot * kStripRows] += cell * own[pivot];
      for (int probe = 0; row < front.pivots && probe < kProbes; ++probe) {
        inverse.probes_at(row)[probe] += cell * probe_load(probe_signs(j), probe);
      }
    }
  }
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
