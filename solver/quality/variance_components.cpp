#include "solver/quality/variance_components.hpp"

#include <fmt/core.h>

#include <Eigen/Dense>

namespace struve {
namespace {

constexpr double kLeastRedundancy = 0.5;
constexpr double kSmallestVariance = 1e-6;
constexpr int kMostSteps = 40;

/// Types come first, with the components of vectors and of positions together; then the named groups.
/// A correlated group goes with its first member.
Index class_of(const Network& network, Index index, bool by_group) {
  const Observation& own = network.observations[by_group ? network.correlated_range(index).first : index];
  if (by_group && own.group != 0) return kKindCount + own.group;
  return static_cast<Index>(own.kind) - (is_cartesian(own.kind) ? component_of(own.kind) : 0);
}

std::vector<ObservationClass> all_classes(const Problem& problem, const Reliability& reliability, bool by_group) {
  const Network& network = problem.network;
  std::vector<ObservationClass> classes;
  for (const Model& model : kModels) classes.push_back({std::string(model.name)});
  classes[static_cast<std::size_t>(Kind::dx)].name = "vector";
  classes[static_cast<std::size_t>(Kind::x)].name = "position";
  for (const std::string& group : network.groups) classes.push_back({group});
  const auto pieces = parallel_pieces(problem.observation_count(), 1 << 19, [&](Index first, Index last) {
    std::vector<ObservationClass> sums(classes.size());
    for (Index index = first; index < last; ++index) {
      if (!problem.uses(index)) continue;
      ObservationClass& own = sums[class_of(network, index, by_group)];
      ++own.count;
      own.vpv += reliability.share_of_vpv(network, index);
      own.redundancy += reliability.observations[index].redundancy;
    }
    return sums;
  });
  for (const auto& sums : pieces) {
    for (std::size_t own = 0; own < sums.size(); ++own) {
      classes[own].count += sums[own].count;
      classes[own].vpv += sums[own].vpv;
      classes[own].redundancy += sums[own].redundancy;
    }
  }
  return classes;
}

class Estimator {
 public:
  explicit Estimator(Problem& problem) : problem_(problem), classes_(measure()), variances_(classes_.size(), 1) {}

  std::vector<VarianceComponent> run() {
    bool settled = false;
    double drift = INFINITY;  // of the variances since S was computed
    for (int step = 0; step < kMostSteps && !settled; ++step) {
      if (choose_estimable()) drift = INFINITY;
      if (estimable_.empty()) break;
      Eigen::VectorXd ratios(estimable_.size());
      Eigen::VectorXd excess(estimable_.size());
      for (Index row = 0; row < size_of(estimable_); ++row) {
        const ObservationClass& own = classes_[estimable_[row]];
        ratios[row] = own.vpv / own.redundancy;
        excess[row] = own.vpv - own.redundancy;
      }
      // Far from the solution the plain ratios do as well as S, at a fraction of the cost.
      if (step > 3 || (ratios.array().log().abs() < 0.3).all()) {
        if (drift > 0.05) std::tie(inverse_, drift) = std::pair(invert_minque_matrix(), 0);
        ratios = ((inverse_ * excess).array() + 1).max(0.1).min(10);
      }
      const double change = ratios.array().max(kSmallestVariance).log().abs().maxCoeff();
      settled = change < 1e-5 && std::isfinite(drift);
      drift += change;
      for (Index row = 0; row < size_of(estimable_); ++row)
        scale(estimable_[row], std::max(ratios[row], kSmallestVariance));
      if (!settled) classes_ = measure();
    }
    if (!settled && !estimable_.empty())
      problem_.recorder.warnings.emplace_back(
          "the variance components did not settle; the classes can hardly be told apart");
    return components();
  }

 private:
  std::vector<ObservationClass> measure() { return all_classes(problem_, analyse(solve(problem_)).reliability, true); }

  void scale(Index own, double variance_factor) {
    variances_[own] *= variance_factor;
    parallel_for(problem_.observation_count(), [&](Index index) {
      if (class_of(problem_.network, index, true) == own)
        problem_.network.observations[index].sigma *= std::sqrt(variance_factor);
    });
  }

  /// Returns whether the choice changed.
  bool choose_estimable() {
    std::vector<Index> chosen;
    for (Index own = 0; own < size_of(classes_); ++own) {
      if (classes_[own].redundancy > kLeastRedundancy && variances_[own] > kSmallestVariance) chosen.push_back(own);
    }
    return std::exchange(estimable_, chosen) != chosen;
  }

  Eigen::MatrixXd invert_minque_matrix() {
    constexpr double kStep = 2e-3;
    const Index count = size_of(estimable_);
    Eigen::MatrixXd minque(count, count);
    for (Index column = 0; column < count; ++column) {
      scale(estimable_[column], std::exp(kStep));
      const std::vector<ObservationClass> nearby = measure();
      scale(estimable_[column], std::exp(-kStep));
      for (Index row = 0; row < count; ++row) {
        const double redundancy = classes_[estimable_[row]].redundancy;
        minque(row, column) =
            (row == column ? redundancy : 0) - (nearby[estimable_[row]].redundancy - redundancy) / kStep;
      }
    }
    return minque.inverse();
  }

  std::vector<VarianceComponent> components() {
    std::vector<VarianceComponent> result;
    for (Index own = 0; own < size_of(classes_); ++own) {
      if (classes_[own].count == 0) continue;
      VarianceComponent& component = result.emplace_back(VarianceComponent{classes_[own], std::sqrt(variances_[own])});
      const auto row = std::ranges::find(estimable_, own) - estimable_.begin();
      if (row < size_of(estimable_) && inverse_.rows() == size_of(estimable_)) {
        component.error = component.factor * std::sqrt(inverse_(row, row) / 2);  // the variance has the cofactors 2 S⁻¹
      } else {
        problem_.recorder.warnings.push_back(fmt::format(
            "the variance of {} cannot be estimated: it has too little redundancy, or no errors", classes_[own].name));
      }
    }
    return result;
  }

  Problem& problem_;
  std::vector<ObservationClass> classes_;
  std::vector<double> variances_;
  std::vector<Index> estimable_;
  Eigen::MatrixXd inverse_;
};

}  // namespace

std::vector<ObservationClass> classify_observations(const Problem& problem, const Reliability& reliability,
                                                    bool by_group) {
  std::vector<ObservationClass> classes = all_classes(problem, reliability, by_group);
  std::erase_if(classes, [](const ObservationClass& own) { return own.count == 0; });
  return classes;
}

std::vector<VarianceComponent> estimate_variance_components(Problem& problem) { return Estimator(problem).run(); }

}  // namespace struve
