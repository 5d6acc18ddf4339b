#include "solver/quality/verification.hpp"

#include <fmt/core.h>

#include <numeric>
#include <random>

#include "solver/linear/packed_factor.hpp"
#include "solver/quality/station_errors.hpp"

namespace struve {
namespace {

/// Keeps the larger; NaN wins, so that it fails the check.
void raise(double& largest, double value) {
  if (!std::isnan(largest) && !(value <= largest)) largest = value;
}

double relative_difference(double first, double second, double floor) {
  return std::abs(first - second) / std::max({std::abs(first), std::abs(second), floor});
}

Verification by_second_solver(const Job& job, const Analysis& analysis) {
  const Solution& solution = analysis.solution;
  AdjustOptions options = job.options;
  options.factor.solver = solution.layout->forecast.solver == Solver::dense ? Solver::multifrontal : Solver::dense;
  Recorder unheard;
  const Job twin{job.network, options, unheard};
  Solved solved{analysis.selection, Solution(twin, analysis.selection, solution.layout->census, solution.estimate)};
  solved.solution.judge(twin, solved.selection, solution.rank.scrutiny);
  solved.solution.convergence = iterate(twin, solved.selection, solved.solution,
                                        factorize(twin, solved.selection, solved.solution), final_goal(twin));
  const Analysis other(twin, std::move(solved));

  Verification result{.method = fmt::format("{} solver", name_of(options.factor.solver)), .shift = 0};
  result.vpv = relative_difference(analysis.quality.vpv, other.quality.vpv, 1);
  // A fresh factor can be wrong by rounding alone, and that much is no disagreement.
  result.errors_limit += 2 * factor_error_limit(solution.layout->size()) +
                         10 * std::max(other.quality.accuracy.factor_error, other.rounding_error());
  double least_error = 1e-4;  // metres: a station of the datum may have none, but for rounding
  for (const SymmetricBlock& block : other.quality.cofactors)
    least_error = std::max(least_error, solution.datum.is_free() ? std::sqrt(block[0] + block[2] + block[5]) / 100 : 0);
  for (Index station = 0; station < job.station_count(); ++station) {
    const Vector3 shift = solution.estimate.shift_from(station, other.solution.estimate.position(station));
    for (int axis = 0; axis < 3; ++axis) {
      if (!has_axis(solution.layout->unknowns.stations[station].free & ~solution.rank.undetermined[station], axis))
        continue;
      const double sigma = std::sqrt(analysis.quality.cofactors[station][packed(axis, axis)]);
      raise(result.shift, std::abs(shift[axis]));
      raise(result.solution, std::abs(shift[axis]) / std::max(sigma, least_error));
      raise(result.errors,
            relative_difference(sigma, std::sqrt(other.quality.cofactors[station][packed(axis, axis)]), least_error));
    }
  }
  for (Index parameter = 0; parameter < size_of(analysis.quality.parameter_errors); ++parameter) {
    const double sigma = analysis.quality.parameter_errors[parameter];
    if (!(sigma > 0)) continue;
    raise(result.solution,
          std::abs(solution.estimate.parameters[parameter] - other.solution.estimate.parameters[parameter]) / sigma);
    raise(result.errors, relative_difference(sigma, other.quality.parameter_errors[parameter], 0));
  }
  analysis.quality.observations.for_each(0, job.observation_count(), [&](Index index, const ObservationQuality& own) {
    if (analysis.selection.uses(index))
      raise(result.errors, std::abs(own.redundancy - other.quality.observations[index].redundancy));
  });
  return result;
}

class Sampler {
 public:
  Sampler(const Job& job, const Analysis& analysis)
      : job_(job),
        analysis_(analysis),
        solution_(analysis.solution),
        at_(solution_.at(job, analysis.selection)),
        size_(at_.layout.size()) {}

  Verification run() {
    Verification result{
        .method = fmt::format("rows at the final position against {} solves", kStations + 2 * kRandomPairs + 1)};
    result.vpv = relative_difference(weighted_squares(at_), analysis_.quality.vpv, 1);
    result.solution =
        std::max(largest_pull() - solution_.convergence.rounding, 0.0) / std::fmax(analysis_.sigma0(), 1.0);
    for (const Unknown& own : sample()) raise(result.errors, error_of(own));
    raise(result.errors, factor_error() / 2);
    result.errors_limit = std::max(Verification::kRelativeLimit, 2 * factor_error_limit(at_.layout.size()));
    return result;
  }

 private:
  static constexpr Index kStations = 9;
  static constexpr int kRandomPairs = 4;

  /// |AᵀPv|ᵢ / √Nᵢᵢ.
  [[nodiscard]] double largest_pull() const {
    LargeVector<double> pulls(size_);
    LargeVector<float> stiffness(size_);
    Equations(at_).for_fronts(0, at_.layout.plan.root() + 1, [&](const Equations& equations) {
      for (Index row = 0; row < equations.size(); ++row) {
        const double load = equations.weighted_load(row);
        for (const Equations::Term& term : equations.terms(row)) {
          const Index unknown = at_.layout.plan.first_unknown[term.at] + term.within;
          pulls[unknown] += load * term.value;
          stiffness[unknown] += static_cast<float>(equations.weights(row)[row] * square(term.value));
        }
      }
    });
    contributed_squares(at_, pulls);
    for (const Term& spring : solution_.springs) stiffness[spring.unknown] = 0;  // a hold may bear a load
    double largest = 0;
    for (Count unknown = 0; unknown < size_; ++unknown)
      raise(largest, stiffness[unknown] > 0 ? std::abs(pulls[unknown]) / std::sqrt(stiffness[unknown]) : 0);
    return largest;
  }

  /// The weakest coordinate of each stretch of the stations.
  [[nodiscard]] std::vector<Unknown> sample() const {
    std::vector<std::pair<double, Unknown>> weakest(kStations);
    analysis_.quality.cofactors.for_each(0, job_.station_count(), [&](Index station, const SymmetricBlock& block) {
      const Unknowns::StationSlot& slot = at_.layout.unknowns.stations[station];
      auto& own = weakest[Count{station} * kStations / job_.station_count()];
      for (int axis = 0; axis < 3 && !slot.geocentric; ++axis) {
        if (has_axis(slot.free & ~solution_.rank.undetermined[station], axis))
          own = std::max(own, {block[packed(axis, axis)], {station, axis}});
      }
    });
    std::vector<Unknown> unknowns;
    for (const auto& [variance, unknown] : weakest) {
      if (variance > 0) unknowns.push_back(unknown);
    }
    return unknowns;
  }

  /// For any z, Qₖₖ is at least 2zₖ − zᵀNz, and for the factor's column z it is that but for the square of its error.
  [[nodiscard]] double error_of(const Unknown& own) const {
    const Index unknown = at_.layout.unknowns.of(own);
    LargeVector<double> column(size_);
    column[unknown] = 1;
    solution_.factor->solve(column);
    const double held = 2 * column[unknown] - energies(at_, column)(0, 0);
    const double variance = held - (solution_.datum.is_free() ? solution_.datum.correction(unknown, unknown) : 0);
    return relative_difference(variance, analysis_.quality.cofactors[own.station][packed(own.axis, own.axis)], 0) / 2;
  }

  /// As in Accuracy, but with other loads, by substitution, and with no part in the inversion.
  [[nodiscard]] double factor_error() const {
    std::minstd_rand random(1816);  // NOLINT(cert-msc*,bugprone-random-generator-seed): runs must repeat
    double sum = 0;
    for (int pair = 0; pair < kRandomPairs; ++pair) {
      LargeVector<double> probes(2 * size_);
      for (double& load : probes) load = random() > std::minstd_rand::max() / 2 ? 1 : -1;
      for (const Term& spring : solution_.springs) probes[spring.unknown] = probes[size_ + spring.unknown] = 0;
      const double product = std::inner_product(probes.begin(), probes.begin() + size_, probes.begin() + size_, 0.0);
      solution_.factor->backward(probes);
      sum += square(energies(at_, probes)(1, 0) - product);
    }
    return std::sqrt(sum / kRandomPairs);
  }

  const Job& job_;
  const Analysis& analysis_;
  const Solution& solution_;
  Linearization at_;
  Count size_;
};

}  // namespace

Verification verify(const Job& job, const Analysis& analysis) {
  constexpr Index kLargestDense = 4000;
  const PhaseTimer timer(job.recorder, Phase::statistics);
  const Layout& layout = *analysis.solution.layout;
  const Count dense_bytes = 12 * PackedFactor::cells_for(layout.size()) + Count{200} * job.observation_count();
  const bool has_room = layout.forecast.memory + dense_bytes < layout.forecast.budget;
  return layout.size() == 0 || (layout.size() <= kLargestDense && has_room) ? by_second_solver(job, analysis)
                                                                            : Sampler(job, analysis).run();
}

}  // namespace struve
