#include "solver/quality/verification.hpp"

#include <fmt/core.h>

#include "solver/adjust/start.hpp"

namespace struve {
namespace {

constexpr Index kLargestDense = 4000;
constexpr Index kSamples = 12;

/// Keeps the larger; NaN wins, so that it fails the check.
void raise(double& largest, double value) {
  if (!std::isnan(largest) && !(value <= largest)) largest = value;
}

double relative_difference(double first, double second, double floor) {
  return std::abs(first - second) / std::max({std::abs(first), std::abs(second), floor});
}

Verification by_second_solver(const Analysis& analysis) {
  const Problem& problem = analysis.solution.system->problem;
  AdjustOptions options = problem.options;
  options.factor.solver =
      analysis.solution.system->forecast.solver == Solver::dense ? Solver::multifrontal : Solver::dense;
  options.reject_outliers = false;
  options.tolerance = INFINITY;
  Problem twin(problem.network, options);
  twin.status = problem.status;
  prepare_start(twin);
  const Analysis other = analyse(solve(twin));

  Verification result{.method = fmt::format("{} solver", name_of(options.factor.solver)), .shift = 0};
  result.vpv = relative_difference(analysis.vpv(), other.vpv(), 1);
  for (Index station = 0; station < problem.station_count(); ++station) {
    const StationErrors& errors = analysis.stations[station];
    const Vector3 shift = problem.estimate.shift_from(station, twin.estimate.position(station));
    for (int axis = 0; axis < 3; ++axis) {
      if (!has_axis(errors.estimated, axis)) continue;
      const double sigma = std::sqrt(errors.cofactor(axis, axis));
      raise(result.shift, std::abs(shift[axis]));
      raise(result.solution, std::abs(shift[axis]) / std::max(sigma, 1e-4));
      raise(result.errors, relative_difference(sigma, std::sqrt(other.stations[station].cofactor(axis, axis)), 1e-4));
    }
  }
  for (Index parameter = 0; parameter < size_of(analysis.parameter_errors); ++parameter) {
    const double sigma = analysis.parameter_errors[parameter];
    if (!(sigma > 0)) continue;
    raise(result.solution,
          std::abs(problem.estimate.parameters[parameter] - twin.estimate.parameters[parameter]) / sigma);
    raise(result.errors, relative_difference(sigma, other.parameter_errors[parameter], 0));
  }
  for (Index index = 0; index < problem.observation_count(); ++index) {
    if (!problem.uses(index)) continue;
    raise(result.errors, std::abs(analysis.reliability.observations[index].redundancy -
                                  other.reliability.observations[index].redundancy));
  }
  return result;
}

/// Column k of N⁻¹ by substitution gives Qₖₖ without the selected inverse. Then |Az|² from the observations gives it
/// once more, without the assembled matrix; the factor may be 10⁻⁴ stale, so that test is a coarser one.
Verification by_samples(const Analysis& analysis) {
  const Solution& solution = analysis.solution;
  const System& system = *solution.system;
  Verification result{.method = fmt::format("residual of the normal equations and {} solves", kSamples)};
  result.solution =
      std::max(solution.iteration.gradient - solution.iteration.rounding, 0.0) / std::fmax(analysis.sigma0(), 1.0);
  double vpv = 0;
  for (Index index = 0; index < system.problem.observation_count(); ++index) {
    if (system.problem.uses(index)) vpv += analysis.reliability.share_of_vpv(system.problem.network, index);
  }
  const bool has_rows = system.problem.network.contributions.empty();
  if (has_rows) result.vpv = relative_difference(vpv, analysis.vpv(), 1);
  for (Count sample = 0; sample < kSamples; ++sample) {
    const auto unknown = static_cast<Index>(system.size() * (2 * sample + 1) / (Count{2} * kSamples));
    LargeVector<double> column(system.size());
    column[unknown] = 1;
    system.factor->solve(column);
    SquareMatrix cofactor(1);
    cofactor(0, 0) = column[unknown];
    solution.datum->transform({{{unknown, 1}}}, cofactor);
    raise(result.errors, relative_difference(cofactor(0, 0), system.normals->matrix.entry(unknown, unknown), 0) / 2);
    if (has_rows && solution.defect == 0)
      raise(result.errors, relative_difference(system.energies(column)[0], column[unknown], 0) / 20);
  }
  return result;
}

}  // namespace

Verification verify(const Analysis& analysis) {
  return analysis.solution.system->size() <= kLargestDense ? by_second_solver(analysis) : by_samples(analysis);
}

}  // namespace struve
