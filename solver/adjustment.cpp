#include "solver/adjustment.hpp"

#include <fmt/core.h>

#include "solver/adjust/start.hpp"
#include "solver/quality/distributions.hpp"
#include "solver/quality/screening.hpp"
#include "struve/errors.hpp"
#include "support/resources.hpp"

namespace struve {
namespace {

std::string describe_divergence(const Problem& problem, const Iteration& iteration) {
  std::string text = "no convergence in " + counted(iteration.count, "iteration");
  if (iteration.moving.empty()) return text;
  return fmt::format("{}: {} still moving, by up to {:.3g} m: {}", text, counted(size_of(iteration.moving), "station"),
                     iteration.largest_shift, list_names(problem.network.station_names, iteration.moving));
}

}  // namespace

std::string_view name_of(StationStatus status) {
  constexpr std::array kNames{"adjusted",  "fixed",    "height-only", "undetermined",
                              "cancelled", "unplaced", "unobserved"};
  return kNames.at(static_cast<std::size_t>(status));
}

Adjustment::Adjustment(std::unique_ptr<Problem> adjusted, Analysis analysed)
    : problem(std::move(adjusted)), analysis(std::move(analysed)), faults(analysis.solution.faults) {
  const PhaseTimer timer(problem->recorder, Phase::statistics);
  const Solution& solution = analysis.solution;
  const System& system = *solution.system;
  summary = {.stations = std::ranges::count_if(analysis.stations, &StationErrors::observed),
             .observations = std::ranges::count(problem->status, ObservationStatus::used),
             .unknowns = system.size(),
             .defect = solution.defect,
             .iterations = solution.iteration.count,
             .converged = solution.iteration.converged,
             .ordering = system.plan.ordering,
             .factor_nonzeros = system.plan.nonzeros,
             .factor_flops = system.plan.flops,
             .forecast = system.forecast};
  set_fit(analysis.vpv(), solution.redundancy);
  if (!summary.converged) faults.push_back(describe_divergence(*problem, solution.iteration));
  pairs = relative_errors(solution, network().pairs);
  classes = classify_observations(*problem, analysis.reliability, false);
  if (summary.converged) control_relations = evaluate_control_relations(analysis);
  std::ranges::sort(problem->rejections, {}, &Rejection::observation);
}

void Adjustment::set_fit(double vpv, Count redundancy) {
  summary.vpv = vpv;
  summary.redundancy = redundancy;
  summary.a_priori = redundancy <= 0 || problem->wants_a_priori();
  summary.sigma0 = summary.sigma0_lower = summary.sigma0_upper = NAN;
  if (redundancy > 0 && !problem->options.design) {
    const auto freedom = static_cast<double>(redundancy);
    const double risk = 1 - problem->confidence();
    const double each = risk_of_each(risk, static_cast<double>(summary.observations));
    summary.sigma0 = std::sqrt(vpv / freedom);
    summary.sigma0_lower = std::sqrt(chi_square_critical_value(freedom, 1 - risk / 2) / freedom);
    summary.sigma0_upper = std::sqrt(chi_square_critical_value(freedom, risk / 2) / freedom);
    summary.critical_w = normal_critical_value(each);
    summary.critical_tau = tau_critical_value(freedom, each);
    summary.critical_vector = chi_square_critical_value(3, std::min(3 * each, risk));
  }
  summary.scale = summary.a_priori ? 1 : summary.sigma0;
}

StationStatus Adjustment::status(Index station) const {
  const StationFate& fate = problem->fate[station];
  const StationErrors& errors = analysis.stations[station];
  const Station& given = network().stations[station];
  if (fate.undetermined != 0) return StationStatus::undetermined;
  if (errors.estimated == kVertical && (given.fixed & kHorizontal) == 0) return StationStatus::height_only;
  if (errors.estimated != 0) return StationStatus::adjusted;
  if (fate.unplaced) return StationStatus::unplaced;
  if (fate.cancelled) return StationStatus::cancelled;
  return given.fixed != 0 ? StationStatus::fixed : StationStatus::unobserved;
}

Axes Adjustment::known_axes(Index station) const {
  const StationFate& fate = problem->fate[station];
  const Axes settled = analysis.stations[station].estimated | network().stations[station].fixed;
  if (fate.cancelled || fate.unplaced) return settled;
  return (problem->estimate.known[station] & ~fate.undetermined) | settled;
}

double Adjustment::sigma(Index station, int axis) const {
  const StationErrors& errors = analysis.stations[station];
  return has_axis(errors.estimated, axis) ? summary.scale * std::sqrt(errors.cofactor(axis, axis)) : NAN;
}

bool Adjustment::is_suspect(Index observation) const {
  const Reliability& reliability = analysis.reliability;
  const double limit = summary.a_priori ? summary.critical_w : summary.critical_tau * summary.sigma0;
  if (std::abs(reliability.observations[observation].standardized) > 1.000001 * limit + 1e-6) return true;
  return !reliability.vector_tests.empty() &&
         reliability.vector_tests[observation] > summary.critical_vector * square(summary.scale) + 1e-6;
}

SquareMatrix Adjustment::covariance(std::span<const std::vector<Coefficient>> functions) const {
  if (!analysis.solution.system) throw Error("the factor has been released");
  const System& system = *analysis.solution.system;
  FunctionGroup group;
  for (const std::vector<Coefficient>& function : functions) {
    LinearFunction& terms = group.emplace_back();
    for (const auto& [unknown, value] : function) {
      const auto& [station, axis, parameter] = unknown;
      const bool of_station = station >= 0 && station < problem->station_count() && axis >= 0 && axis < 3;
      if (!of_station && (parameter < 0 || parameter >= size_of(network().parameters)))
        throw InputError("a function names an unknown that does not exist");
      if (of_station && has_axis(analysis.stations[station].estimated, axis)) {
        Vector3 gradient{};
        gradient[axis] = value;
        system.add_terms(terms, station, gradient);
      } else if (!of_station && !std::isnan(analysis.parameter_errors[parameter])) {
        terms.push_back({system.unknowns.of_parameter(parameter), value});
      } else if (!(of_station ? has_axis(network().stations[station].fixed, axis)
                              : network().parameters[parameter].fixed)) {
        throw InputError(network().describe(unknown) + " was not determined, so it has no error");
      }
    }
  }
  SquareMatrix result = analysis.solution.cofactors({&group, 1}).front();
  for (double& value : std::span(result.data(), Count{result.size()} * result.size())) value *= square(summary.scale);
  return result;
}

void Adjustment::release_factor() {
  analysis.solution.iteration.misclosures_before = {};
  analysis.solution.datum.reset();
  analysis.solution.system.reset();
  release_free_memory();
}

bool Adjustment::passes_checks() const {
  const auto holds = [&](const ControlRelation& relation) { return relation.value <= problem->options.control_limit; };
  return std::ranges::all_of(control_relations, holds) && (!verification || verification->agrees());
}

Adjustment adjust(Network network, const AdjustOptions& options) {
  auto problem = std::make_unique<Problem>(std::move(network), options);
  if (options.design && (options.reject_outliers || options.variance_components || options.test_control)) {
    throw InputError("a design has no observed values to test");
  }
  prepare_start(*problem);
  std::optional<Analysis> analysis;
  std::vector<VarianceComponent> components;
  if (options.variance_components) {
    if (options.reject_outliers || std::isfinite(problem->tolerance())) adjust_and_screen(*problem);
    components = estimate_variance_components(*problem);
  }
  analysis = adjust_and_screen(*problem);
  const int iterations = analysis->solution.iteration.count;
  std::optional<ControlTest> control_test;
  if (options.test_control && analysis->solution.iteration.converged) {
    const auto [vpv, redundancy] = std::pair(analysis->vpv(), analysis->solution.redundancy);
    analysis.reset();  // two factors at once might not fit the budget
    control_test = test_control(*problem, vpv, redundancy, problem->wants_a_priori());
    analysis = analyse(solve(*problem));
  }
  Adjustment adjustment(std::move(problem), std::move(*analysis));
  adjustment.summary.iterations = iterations;
  adjustment.variance_components = std::move(components);
  adjustment.control_test = std::move(control_test);
  if (options.verify && adjustment.summary.converged) adjustment.verification = verify(adjustment.analysis);
  if (options.blocks > 0) adjustment.blocks = view_as_blocks(adjustment.analysis, options.blocks);
  adjustment.diagnose();
  return adjustment;
}

}  // namespace struve
