#include "solver/quality/analysis.hpp"

namespace struve {

Analysis::Analysis(const Job& job, Solved solved)
    : Solved(std::move(solved)),
      quality(assess(job, selection, solution)),
      redundancy(solution.redundancy(job, selection)) {}

double factor_error_limit(Index unknowns) { return std::min(1e-6 * std::sqrt(unknowns + 1.0), 1e-3); }

bool Analysis::is_final() const {
  constexpr double kStepLeft = 3e-3;  // standard errors: 0.03 mm at a centimetre
  const double rounding = solution.convergence.rounding * std::sqrt(solution.layout->size());
  return quality.accuracy.factor_error <= factor_error_limit(solution.layout->size()) &&
         quality.accuracy.step_left <= kStepLeft * std::fmax(sigma0(), 1.0) + rounding;
}

double Analysis::rounding_error() const {
  if (!solution.layout) return quality.accuracy.excursion;
  const Layout& layout = *solution.layout;
  const Accuracy& accuracy = quality.accuracy;
  const double of_factor = accuracy.factor_error > factor_error_limit(layout.size()) ? accuracy.factor_error : 0;
  // A block's junctions have their errors from elsewhere.
  const double of_sum =
      layout.plan.outer_count() > 0
          ? 0
          : std::abs(accuracy.redundancy - static_cast<double>(redundancy)) / std::sqrt(layout.size() + 1.0);
  // The probes do not see the null vectors, by which the datum takes large cofactors from each other.
  const double of_datum = solution.datum.is_free() ? 20 * std::numeric_limits<double>::epsilon() /
                                                         std::max(solution.convergence.pivots.least_ratio, 1e-16)
                                                   : 0;
  return std::isnan(accuracy.factor_error + of_sum) ? 1 : std::max({of_factor, of_sum, of_datum, accuracy.excursion});
}

Goal final_goal(const Job& job) { return {job.options.iteration_limit}; }

Goal round_goal(const Job& job) {
  constexpr double kRoughShift = 0.3;  // metres: it leaves 0.05 mm on a sight of a kilometre
  return {job.options.iteration_limit, job.station_count() > kLargeSystem / 2 ? kRoughShift : 0, false};
}

Analysis reanalyse(const Job& job, Analysis analysis, const Goal& goal, Scrutiny least) {
  analysis.quality = {};
  return {job, solve_again(job, std::move(analysis), goal, least)};
}

Analysis finalize(const Job& job, Analysis analysis) {
  constexpr int kMostRepeats = 4;
  constexpr double kLooseUnknown = 0.03;  // a pivot that is all rounding gives an error near 1
  for (int repeat = 0; repeat < kMostRepeats && analysis.solution.convergence.converged && !analysis.is_final();
       ++repeat) {
    const Accuracy before = analysis.quality.accuracy;
    const int iterations = analysis.solution.convergence.iterations;
    const Scrutiny least = before.factor_error < kLooseUnknown ? Scrutiny::whole_parts : Scrutiny::structure;
    analysis = reanalyse(job, std::move(analysis), final_goal(job), least);
    analysis.solution.convergence.iterations += iterations;
    const Accuracy& after = analysis.quality.accuracy;
    if (!(after.factor_error < before.factor_error / 4 || after.step_left < before.step_left / 4)) break;
  }
  return analysis;
}

}  // namespace struve
