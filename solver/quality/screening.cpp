#include "solver/quality/screening.hpp"

#include <set>

#include "partition/support/disjoint_sets.hpp"
#include "solver/adjust/cancellation.hpp"
#include "solver/adjust/start.hpp"
#include "solver/quality/distributions.hpp"

namespace struve {
namespace {

/// A blunder smears into its neighbours, but seldom into a far observation by more than this share.
constexpr double kShareOfWorst = 0.25;
constexpr double kSignificant = 3.29;
constexpr int kMostRounds = 200;

/// The sigma0 that the bulk of the residuals shows, which blunders cannot inflate. It is never taken below 1.
double robust_scale(const Problem& problem, const Reliability& reliability) {
  constexpr double kMedianOfNormal = 0.67449;
  if (problem.options.a_priori.value_or(problem.network.wishes.a_priori.value_or(false))) return 1;
  std::vector<float> sizes;
  for (const ObservationQuality& quality : reliability.observations) {
    if (quality.redundancy > Reliability::kUncontrolled && !std::isnan(quality.standardized))
      sizes.push_back(std::abs(quality.standardized));
  }
  if (sizes.size() < 50) return 1;  // one blunder reaches all residuals of so small a network
  const auto middle = sizes.begin() + std::ssize(sizes) / 2;
  std::ranges::nth_element(sizes, middle);
  return std::max(*middle / kMedianOfNormal, 1.0);
}

double offset_of(const Problem& problem, Index index, double misclosure) {
  return linear_offset(problem.row(index), problem.network.observations[index], misclosure);
}

std::vector<Rejection> find_suspects(const Problem& problem, const Reliability& reliability, double outlier_limit) {
  std::vector<Rejection> suspects;
  for (Index index = 0; index < problem.observation_count(); ++index) {
    const ObservationQuality& quality = reliability.observations[index];
    if (!(std::abs(quality.standardized) > std::min(kSignificant, outlier_limit))) continue;
    // The estimate of the blunder, which for an uncorrelated observation is −v/r.
    const double offset =
        offset_of(problem, index, -quality.standardized * quality.detectable / Reliability::kShiftToDetect);
    if (std::abs(offset) > problem.tolerance()) {
      suspects.push_back({index, Rejection::Reason::tolerance, offset});
    } else if (std::abs(quality.standardized) > outlier_limit) {
      suspects.push_back({index, Rejection::Reason::outlier, quality.standardized});
    }
  }
  return suspects;
}

/// The worst of each cluster of suspects that share stations or unknowns of equations.
std::vector<Rejection> worst_of_clusters(const Problem& problem, const Reliability& reliability,
                                         std::vector<Rejection> suspects) {
  const Network& network = problem.network;
  const auto size = [&](const Rejection& suspect) {
    return std::abs(reliability.observations[suspect.observation].standardized);
  };
  std::ranges::stable_sort(suspects, std::greater(), size);
  const double least = kShareOfWorst * size(suspects.front());
  std::erase_if(suspects, [&](const Rejection& suspect) { return size(suspect) < least; });
  const Index parameters = problem.station_count();
  const Index own = parameters + size_of(network.parameters);
  DisjointSets clusters(own + size_of(suspects));
  for (Index rank = 0; rank < size_of(suspects); ++rank) {
    const Observation& observation = network.observations[suspects[rank].observation];
    network.for_stations(observation, [&](Index station) { clusters.join(own + rank, station); });
    if (observation.from == kNone)
      network.for_parameters(observation, [&](Index parameter) { clusters.join(own + rank, parameters + parameter); });
  }
  std::set<Index> seen;
  std::vector<Rejection> worst;
  for (Index rank = 0; rank < size_of(suspects); ++rank) {
    if (seen.insert(clusters.find(own + rank)).second) worst.push_back(suspects[rank]);
  }
  return worst;
}

LinearFunction function_of(const System& system, Index index) {
  LinearFunction function;
  const Row row = system.problem.row(index);
  for (const auto& [station, gradient] : row.station_terms()) system.add_terms(function, station, gradient);
  for (const auto& [parameter, derivative] : row.parameter_terms())
    function.push_back({system.unknowns.of_parameter(parameter), derivative});
  const Index series = system.problem.network.observations[index].series;
  if (series != kNone) function.push_back({system.unknowns.of_series(series), -1});
  std::erase_if(function, [](const Term& term) { return term.unknown == kNone; });
  return function;
}

/// Tests each rejected observation against its value as predicted by the others. One is taken back only once.
bool review_rejections(Problem& problem, const Analysis& analysis, double outlier_limit, std::set<Index>& taken_back) {
  std::vector<FunctionGroup> functions;
  for (const Rejection& rejection : problem.rejections)
    functions.push_back({function_of(*analysis.solution.system, rejection.observation)});
  const std::vector<SquareMatrix> cofactors = analysis.solution.cofactors(functions);
  for (std::size_t next = 0; next < functions.size(); ++next) {
    Rejection& rejection = problem.rejections[next];
    const Observation& observation = problem.network.observations[rejection.observation];
    const double residual = analysis.reliability.observations[rejection.observation].residual;
    if (std::isnan(residual) || observation.correlated) continue;  // whose own test needs its group
    const double standardized = residual / std::sqrt(square(observation.sigma) + cofactors[next](0, 0));
    const double offset = offset_of(problem, rejection.observation, -residual);
    if (std::abs(offset) > problem.tolerance() && std::abs(standardized) > kSignificant) {
      rejection = {rejection.observation, Rejection::Reason::tolerance, offset};
    } else if (std::abs(standardized) > outlier_limit) {
      rejection = {rejection.observation, Rejection::Reason::outlier, standardized};
    } else if (taken_back.insert(rejection.observation).second) {
      problem.status[rejection.observation] = ObservationStatus::used;
    }
  }
  return std::erase_if(problem.rejections,
                       [&](const Rejection& rejection) { return problem.uses(rejection.observation); }) > 0;
}

}  // namespace

double critical_standardized(const Problem& problem) {
  const auto used = static_cast<double>(std::ranges::count(problem.status, ObservationStatus::used));
  return normal_critical_value(risk_of_each(1 - problem.confidence(), used));
}

Analysis adjust_and_screen(Problem& problem) {
  std::set<Index> taken_back;
  for (int round = 0;; ++round) {
    Analysis analysis = analyse(solve(problem));
    if (!problem.options.reject_outliers && std::isinf(problem.tolerance())) return analysis;
    if (round == kMostRounds) {
      problem.warnings.emplace_back("the search for blunders stopped after its last round, and some may be left");
      return analysis;
    }
    const double outlier_limit = problem.options.reject_outliers
                                     ? critical_standardized(problem) * robust_scale(problem, analysis.reliability)
                                     : INFINITY;
    const std::vector<Rejection> suspects = find_suspects(problem, analysis.reliability, outlier_limit);
    if (suspects.empty()) {
      if (!review_rejections(problem, analysis, outlier_limit, taken_back)) return analysis;
      continue;
    }
    for (const Rejection& rejection : worst_of_clusters(problem, analysis.reliability, suspects)) {
      problem.status[rejection.observation] = ObservationStatus::rejected;
      problem.rejections.push_back(rejection);
    }
    cancel_underobserved(problem);
  }
}

}  // namespace struve
