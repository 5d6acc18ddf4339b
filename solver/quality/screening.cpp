#include "solver/quality/screening.hpp"

#include <set>

#include "solver/adjust/cancellation.hpp"
#include "solver/adjust/start.hpp"
#include "solver/quality/distributions.hpp"
#include "support/disjoint_sets.hpp"

namespace struve {
namespace {

/// A blunder smears into its neighbours, but seldom into a far observation by more than this share.
constexpr double kShareOfWorst = 0.25;
constexpr double kSignificant = 3.29;
constexpr int kMostRounds = 200;

/// The sigma0 that the bulk of the residuals shows, which blunders cannot inflate. It is never taken below 1.
double robust_scale(const Problem& problem, const Reliability& reliability) {
  constexpr double kMedianOfNormal = 0.67449;
  if (problem.wants_a_priori()) return 1;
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

/// An observation with a significant residual.
struct Suspect {
  Rejection rejection;
  double size = 0;         // of w
  bool condemned = false;  // by the tolerance or as an outlier
  bool plainly = false;    // its very residual is beyond the tolerance
};

std::vector<Suspect> find_suspects(const Problem& problem, const Reliability& reliability, double outlier_limit) {
  std::vector<Suspect> suspects;
  std::optional<Estimate> start;
  for (Index index = 0; index < problem.observation_count(); ++index) {
    const ObservationQuality& quality = reliability.observations[index];
    const double size = std::abs(quality.standardized);
    if (!(size > std::min(kSignificant, outlier_limit))) continue;
    const Observation& own = problem.network.observations[index];
    Row row = problem.row(index);
    const double tolerance = problem.tolerance_for(own);
    const double residual = std::abs(linear_offset(row, own, quality.residual));
    // The estimate of the blunder, which for an uncorrelated observation is −v/r.
    const double blunder =
        linear_offset(row, own, -quality.standardized * quality.detectable / Reliability::kShiftToDetect);
    bool beyond = std::abs(blunder) > tolerance;
    if (beyond && 3 * residual <= tolerance) {  // where r is small that estimate is rough, so the start must agree
      if (!start) start.emplace(problem.network).orientations = problem.estimate.orientations;
      linearize(*start, own, row);
      beyond = std::abs(linear_offset(row, own, row.misclosure)) > tolerance;
    }
    suspects.push_back({beyond ? Rejection{index, Rejection::Reason::tolerance, blunder}
                               : Rejection{index, Rejection::Reason::outlier, quality.standardized},
                        size, beyond || size > outlier_limit, residual > tolerance});
  }
  std::ranges::stable_sort(suspects, std::greater(), &Suspect::size);
  return suspects;
}

/// At most one from each cluster of suspects that share stations or unknowns of equations. One that is not the worst of
/// its cluster may only echo that.
std::vector<Rejection> worst_of_clusters(const Network& network, std::span<const Suspect> suspects) {
  const Index parameters = size_of(network.stations);
  const Index own = parameters + size_of(network.parameters);
  DisjointSets clusters(own + size_of(suspects));
  for (Index rank = 0; rank < size_of(suspects); ++rank) {
    const Observation& observation = network.observations[suspects[rank].rejection.observation];
    network.for_stations(observation, [&](Index station) { clusters.join(own + rank, station); });
    if (observation.from == kNone)
      network.for_parameters(observation, [&](Index parameter) { clusters.join(own + rank, parameters + parameter); });
  }
  std::map<Index, double> largest;
  std::set<Index> served;
  std::vector<Rejection> worst;
  for (Index rank = 0; rank < size_of(suspects); ++rank) {
    const Suspect& suspect = suspects[rank];
    const Index cluster = clusters.find(own + rank);
    const bool leads = suspect.size > 0.999 * largest.try_emplace(cluster, suspect.size).first->second;
    if (suspect.condemned && (leads || suspect.plainly) && served.insert(cluster).second)
      worst.push_back(suspect.rejection);
  }
  return worst;
}

std::vector<Rejection> choose_rejections(const Network& network, std::span<const Suspect> suspects) {
  std::vector<Rejection> chosen;
  for (auto end = suspects.begin(); chosen.empty();) {
    end = std::find_if(end, suspects.end(), [](const Suspect& suspect) { return suspect.condemned; });
    if (end == suspects.end()) break;
    end = std::find_if(end, suspects.end(),
                       [least = kShareOfWorst * end->size](const Suspect& suspect) { return suspect.size < least; });
    chosen = worst_of_clusters(network, {suspects.begin(), end});
  }
  return chosen;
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
    const double offset = linear_offset(problem.row(rejection.observation), observation, -residual);
    if (std::abs(offset) > problem.tolerance_for(observation) && std::abs(standardized) > kSignificant) {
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
      problem.recorder.warnings.emplace_back(
          "the search for blunders stopped after its last round, and some may be left");
      return analysis;
    }
    const double outlier_limit = problem.options.reject_outliers
                                     ? critical_standardized(problem) * robust_scale(problem, analysis.reliability)
                                     : INFINITY;
    const std::vector<Rejection> chosen =
        choose_rejections(problem.network, find_suspects(problem, analysis.reliability, outlier_limit));
    if (chosen.empty()) {
      if (!review_rejections(problem, analysis, outlier_limit, taken_back)) return analysis;
      continue;
    }
    for (const Rejection& rejection : chosen) {
      problem.status[rejection.observation] = ObservationStatus::rejected;
      problem.rejections.push_back(rejection);
    }
    cancel_underobserved(problem);
  }
}

}  // namespace struve
