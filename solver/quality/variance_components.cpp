#include "solver/quality/variance_components.hpp"

#include <fmt/core.h>

#include <numeric>

#include "solver/linear/dense.hpp"

namespace struve {
namespace {

constexpr double kLeastRedundancy = 0.5;
constexpr double kSmallestVariance = 1e-6;  // of the stated one: the class has no errors

/// Calls `visit(class, row, share)` with the shares of the classes in P l.
template <class Visit>
void for_class_loads(const Linearization& at, const Equations& equations, const Visit& visit) {
  const Index own = class_of(at.job.network, equations[0].record->observation);
  for (Index row = 0; row < equations.size(); ++row) {
    visit(own, row, equations.weighted_load(row));
    if (own != kHorizontalClass || row < 2 ||
        !is_whole_vector(*equations[row - 2].record, *equations[row - 1].record, *equations[row].record))
      continue;
    const Vector3 up = vertical_of(at.estimate, equations[row].record->observation);
    double along = 0;
    for (int axis = 0; axis < 3; ++axis)
      along += up[axis] * equations.weighted_load(row - 2 + axis) / equations[row - 2 + axis].sigma;
    for (int axis = 0; axis < 3; ++axis) {
      const double share = along * up[axis] * equations[row - 2 + axis].sigma;
      visit(kHorizontalClass, row - 2 + axis, -share);
      visit(kVerticalClass, row - 2 + axis, share);
    }
  }
}

class Estimator {
 public:
  Estimator(const Job& job, Analysis analysis) : job_(job), analysis_(std::move(analysis)) {
    analysis_.selection.sigma_factors.resize(classes().size(), 1);
  }

  Analysis run(std::vector<VarianceComponent>& components) && {
    constexpr int kMostSteps = 40;
    constexpr double kMostDrift = 0.05;  // of the variances, before S is computed anew
    bool settled = false;
    double drift = INFINITY;
    for (int step = 0; step < kMostSteps && !settled; ++step) {
      if (choose_estimable()) drift = INFINITY;
      if (estimable_.empty()) break;
      std::vector<double> ratios;
      for (const Index own : estimable_) ratios.push_back(classes()[own].vpv / classes()[own].redundancy);
      // Far from the solution the plain ratios do as well as S, at a fraction of the cost.
      if (step > 3 || std::ranges::all_of(ratios, [](double ratio) { return std::abs(std::log(ratio)) < 0.3; })) {
        const std::vector<ObservationClass> here = classes();
        if (drift > (is_large() ? 4 : 1) * kMostDrift) std::tie(inverse_, drift) = std::pair(invert_minque_matrix(), 0);
        ratios = minque_ratios(here);
      }
      settled = std::isfinite(drift);
      double change = 0;
      for (Index row = 0; row < size_of(estimable_); ++row) {
        const double ratio = std::max(ratios[row], kSmallestVariance);
        change = std::max(change, std::abs(std::log(ratio)));
        settled = settled && std::abs(std::log(ratio)) < negligible_change(row);
      }
      if (settled && is_large()) break;  // and the last analysis stands
      drift += change;
      for (Index row = 0; row < size_of(estimable_); ++row)
        scale(estimable_[row], std::max(ratios[row], kSmallestVariance));
      if (spare_errorless()) settled = false;
      measure();
    }
    if (!settled && !estimable_.empty())
      job_.recorder.warn("the variance components did not settle; the classes can hardly be told apart");
    components = report_components();
    return std::move(analysis_);
  }

 private:
  [[nodiscard]] const std::vector<ObservationClass>& classes() const { return analysis_.quality.classes; }
  [[nodiscard]] bool is_large() const { return analysis_.solution.layout->size() > kLargeSystem; }
  void measure() { analysis_ = reanalyse(job_, std::move(analysis_), round_goal(job_)); }
  void scale(Index own, double variance_factor) {
    analysis_.selection.sigma_factors[own] *= std::sqrt(variance_factor);
  }

  /// In a large network, a twentieth of the variance's own error.
  [[nodiscard]] double negligible_change(Index row) const {
    return is_large() ? std::sqrt(2 * inverse_(row, row)) / 20 : 1e-5;
  }

  [[nodiscard]] bool is_wanted(Index own) const {
    if (job_.options.variance_components || own == kHorizontalClass || own == kVerticalClass) return true;
    return own >= kFirstGroupClass && std::ranges::count(job_.network.wishes.variance_groups, classes()[own].name) > 0;
  }

  /// Readings that agree exactly, as rounded ones may, say nothing of their variance: they keep their stated sigmas.
  bool spare_errorless() {
    const std::size_t before = errorless_.size();
    for (const Index own : estimable_) {
      double& factor = analysis_.selection.sigma_factors[own];
      if (square(factor) > 2 * kSmallestVariance) continue;
      factor = 1;
      errorless_.push_back(own);
    }
    return errorless_.size() > before;
  }

  /// Returns whether the choice changed.
  bool choose_estimable() {
    std::vector<Index> chosen;
    for (Index own = 0; own < size_of(classes()); ++own) {
      const bool has_errors = std::ranges::count(errorless_, own) == 0;
      if (is_wanted(own) && classes()[own].redundancy > kLeastRedundancy && has_errors) chosen.push_back(own);
    }
    return std::exchange(estimable_, chosen) != chosen;
  }

  [[nodiscard]] std::vector<double> minque_ratios(std::span<const ObservationClass> here) const {
    std::vector<double> ratios(estimable_.size(), 1);
    for (Index row = 0; row < size_of(estimable_); ++row) {
      for (Index column = 0; column < size_of(estimable_); ++column) {
        ratios[row] += inverse_(row, column) * (here[estimable_[column]].vpv - here[estimable_[column]].redundancy);
      }
      ratios[row] = std::clamp(ratios[row], 0.1, 10.0);
    }
    return ratios;
  }

  /// Classes that cannot be told apart make S singular. A little of its bound, the redundancies, then keeps the steps
  /// finite.
  SquareMatrix invert_minque_matrix() {
    const std::vector<ObservationClass> here = classes();
    SquareMatrix minque = is_large() ? average_information() : minque_by_differences(here);
    for (Index row = 0; row < minque.size(); ++row) {
      for (Index column = 0; column < row; ++column)
        minque(row, column) = minque(column, row) = (minque(row, column) + minque(column, row)) / 2;
    }
    for (double share = 1e-3;; share *= 4) {
      if (std::optional<SquareMatrix> inverse = invert_definite(minque)) return std::move(*inverse);
      for (Index row = 0; row < minque.size(); ++row) minque(row, row) += share * here[estimable_[row]].redundancy;
      if (share > 1e3) return SquareMatrix(minque.size());
    }
  }

  SquareMatrix minque_by_differences(std::span<const ObservationClass> here) {
    constexpr double kStep = 2e-3;
    SquareMatrix minque(size_of(estimable_));
    for (Index column = 0; column < minque.size(); ++column) {
      scale(estimable_[column], std::exp(kStep));
      measure();
      scale(estimable_[column], std::exp(-kStep));
      for (Index row = 0; row < minque.size(); ++row) {
        const double redundancy = here[estimable_[row]].redundancy;
        minque(row, column) =
            (row == column ? redundancy : 0) - (classes()[estimable_[row]].redundancy - redundancy) / kStep;
      }
    }
    return minque;
  }

  /// δₖₗ vₖᵀPvₖ − bₖᵀ Q bₗ, with bₖ = AₖᵀPvₖ; for as many classes at a time as there is room for.
  [[nodiscard]] SquareMatrix average_information() const {
    const PhaseTimer timer(job_.recorder, Phase::statistics);
    const Linearization at = analysis_.solution.at(job_, analysis_.selection);
    const Count size = at.layout.size();
    const Index count = size_of(estimable_);
    const auto at_once = static_cast<Index>(
        std::clamp<Count>((at.layout.forecast.budget - at.layout.forecast.memory) / (16 * size) + 3, 1, count));
    std::vector<Index> row_of(classes().size(), kNone);
    for (Index row = 0; row < count; ++row) row_of[estimable_[row]] = row;
    SquareMatrix information(count);
    for (Index first = 0; first < count; first += at_once) {
      const Index end = std::min(first + at_once, count);
      LargeVector<double> loads((end - first) * size);
      Equations(at).for_fronts(0, at.layout.plan.root() + 1, [&](const Equations& equations) {
        for_class_loads(at, equations, [&](Index own, Index row, double share) {
          if (row_of[own] < first || row_of[own] >= end) return;
          double* load = &loads[(row_of[own] - first) * size];
          for (const Equations::Term& term : equations.terms(row))
            load[at.layout.plan.first_unknown[term.at] + term.within] += share * term.value;
        });
      });
      if (at_once == count) {  // the scalar products of their moduli
        analysis_.solution.factor->forward(loads);
        subtract_products(loads, information);
        break;
      }
      analysis_.solution.factor->solve(loads);
      for (const SquareMatrix& sums :
           sweep(at, SquareMatrix(count), [&](SquareMatrix&own_sums, const Equations&equations) {
             for_class_loads(at, equations, [&](Index own, Index row, double share) {
               for (Index column = first; row_of[own] != kNone && column < end; ++column) {
                 own_sums(row_of[own], column) += share * equations.times(row, &loads[(column - first) * size]);
               }
             });
           })) {
        std::transform(information.data(), information.data() + Count{count} * count, sums.data(), information.data(),
                       std::minus());
      }
    }
    for (Index row = 0; row < count; ++row) information(row, row) += classes()[estimable_[row]].vpv;
    return information;
  }

  static void subtract_products(std::span<const double> vectors, SquareMatrix& matrix) {
    constexpr Index kStretch = 4096;
    const Index count = matrix.size();
    const auto size = static_cast<Index>(std::ssize(vectors) / count);
    for (const StripMatrix& products : parallel_pieces(size, kStretch, [&](Index first, Index last) {
           StripMatrix stretch(count, last - first);
           for (Index row = 0; row < count; ++row) {
             for (Index unknown = first; unknown < last; ++unknown)
               stretch(row, unknown - first) = vectors[Count{row} * size + unknown];
           }
           StripMatrix own;
           own.assign_product(stretch, stretch);
           return own;
         })) {
      for (Index cell = 0; cell < count * count; ++cell)
        matrix(cell / count, cell % count) -= products(cell / count, cell % count);
    }
  }

  std::vector<VarianceComponent> report_components() {
    std::vector<VarianceComponent> result;
    for (Index own = 0; own < size_of(classes()); ++own) {
      if (classes()[own].count == 0 || !is_wanted(own)) continue;
      VarianceComponent& component =
          result.emplace_back(VarianceComponent{classes()[own], analysis_.selection.sigma_factors[own]});
      const auto row = static_cast<Index>(std::ranges::find(estimable_, own) - estimable_.begin());
      if (row < size_of(estimable_) && inverse_.size() == size_of(estimable_)) {
        component.error = component.factor * std::sqrt(inverse_(row, row) / 2);  // the variance has the cofactors 2 S⁻¹
      } else {
        job_.recorder.warn(fmt::format(
            "the variance of {} cannot be estimated: it has too little redundancy, or no errors", classes()[own].name));
      }
    }
    return result;
  }

  const Job& job_;
  Analysis analysis_;
  std::vector<Index> estimable_;
  std::vector<Index> errorless_;
  SquareMatrix inverse_;
};

}  // namespace

Analysis estimate_variance_components(const Job& job, Analysis analysis, std::vector<VarianceComponent>& components) {
  return Estimator(job, std::move(analysis)).run(components);
}

}  // namespace struve
