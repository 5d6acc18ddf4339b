#include "solver/adjustment.hpp"

#include "solver/quality/distributions.hpp"
#include "solver/quality/local_errors.hpp"
#include "solver/quality/plausibility.hpp"
#include "solver/quality/screening.hpp"
#include "struve/errors.hpp"
#include "support/resources.hpp"

namespace struve {

std::string_view name_of(StationStatus status) {
  constexpr std::array kNames{"adjusted", "fixed",      "height-only", "undetermined", "cancelled",
                              "unplaced", "unobserved", "ambiguous",   "set-aside"};
  return kNames.at(static_cast<std::size_t>(status));
}

Adjustment::Adjustment(std::unique_ptr<Inputs> given, Analysis analysed)
    : inputs(std::move(given)), analysis(std::move(analysed)), faults(analysis.faults(job())), axes_(station_count()) {
  const PhaseTimer timer(recorder(), Phase::statistics);
  Solution& solution = analysis.solution;
  const Layout& layout = *solution.layout;
  if (solution.convergence.converged) control_relations = evaluate_control_relations(job(), analysis);
  solution.convergence.last = {};
  local_errors = LocalBlocks(solution.at(job(), analysis.selection)).errors();
  reweighted = reweighted_correlations(solution.at(job(), analysis.selection));
  pairs = relative_errors(job(), solution, network().pairs);
  parallel_for(station_count(), [&](Index station) {
    const Unknowns::StationSlot& slot = layout.unknowns.stations[station];
    const unsigned free = slot.geocentric && slot.at != kNone ? kAllAxes : slot.free;
    axes_[station] = {slot.observed, static_cast<Axes>(free & ~solution.rank.undetermined[station])};
  });
  summary = {.stations = std::ranges::count_if(axes_, &StationAxes::observed),
             .observations = analysis.selection.used_count(),
             .unknowns = layout.size(),
             .defect = solution.rank.defect(),
             .iterations = solution.convergence.iterations,
             .converged = solution.convergence.converged,
             .ordering = layout.plan.ordering,
             .factor_nonzeros = layout.plan.nonzeros,
             .factor_flops = layout.plan.flops,
             .forecast = layout.forecast};
  set_fit(analysis.quality.vpv, analysis.redundancy);
  std::ranges::copy_if(analysis.quality.types, std::back_inserter(classes), &ObservationClass::count);
  std::ranges::sort(analysis.selection.rejections, {}, &Rejection::observation);
}

void Adjustment::set_fit(double vpv, Count redundancy) {
  summary.vpv = vpv;
  summary.redundancy = redundancy;
  summary.a_priori = redundancy <= 0 || job().wants_a_priori();
  summary.sigma0 = summary.sigma0_lower = summary.sigma0_upper = NAN;
  if (redundancy > 0 && !options().design) {
    const auto freedom = static_cast<double>(redundancy);
    const double risk = 1 - job().confidence();
    const double each = risk_of_each(risk, static_cast<double>(summary.observations));
    summary.sigma0 = std::sqrt(vpv / freedom);
    summary.sigma0_lower = std::sqrt(chi_square_critical_value(freedom, 1 - risk / 2) / freedom);
    summary.sigma0_upper = std::sqrt(chi_square_critical_value(freedom, risk / 2) / freedom);
    if (std::ranges::any_of(variance_components, [](const VarianceComponent& own) { return !std::isnan(own.error); })) {
      summary.sigma0_lower = summary.sigma0_upper = NAN;
    }
    summary.critical_w = normal_critical_value(each);
    summary.critical_tau = tau_critical_value(freedom, each);
    summary.critical_vector = chi_square_critical_value(3, std::min(3 * each, risk));
  }
  summary.scale = summary.a_priori ? 1 : summary.sigma0;
}

StationStatus Adjustment::status(Index station) const {
  const StationFate& fate = analysis.selection.fate[station];
  const Axes estimated = axes_[station].estimated;
  const Station& given = network().stations[station];
  if (analysis.solution.rank.undetermined[station] != 0) return StationStatus::undetermined;
  if (estimated != 0 && std::ranges::binary_search(ambiguities.stations, station)) return StationStatus::ambiguous;
  if (estimated == kVertical && (given.fixed & kHorizontal) == 0) return StationStatus::height_only;
  if (estimated != 0) return StationStatus::adjusted;
  if (fate.unplaced) return StationStatus::unplaced;
  if (fate.set_aside) return StationStatus::set_aside;
  if (fate.cancelled) return StationStatus::cancelled;
  return given.fixed != 0 ? StationStatus::fixed : StationStatus::unobserved;
}

Axes Adjustment::known_axes(Index station) const {
  const Axes settled = axes_[station].estimated | network().stations[station].fixed;
  if (analysis.selection.fate[station].is_left_out()) return settled;
  return (estimate().known[station] & ~analysis.solution.rank.undetermined[station]) | settled;
}

double Adjustment::sigma(Index station, int axis) const {
  return has_axis(axes_[station].estimated, axis) ? summary.scale * std::sqrt(errors(station).cofactor(axis, axis))
                                                  : NAN;
}

bool Adjustment::is_suspect(Index observation) const {
  const ObservationQuality own = quality(observation);
  const double limit = summary.a_priori ? summary.critical_w : summary.critical_tau * summary.sigma0;
  return std::abs(own.standardized) > 1.000001 * limit + 1e-6 ||
         own.vector_test > summary.critical_vector * square(summary.scale) + 1e-6;
}

SquareMatrix Adjustment::covariance(std::span<const std::vector<Coefficient>> functions) const {
  const auto scaled = [&](SquareMatrix result) {
    for (double& value : std::span(result.data(), Count{result.size()} * result.size())) value *= square(summary.scale);
    return result;
  };
  if (gathered_cofactors) return scaled(gathered_cofactors(*this, functions));
  if (!analysis.solution.factor) throw Error("the factor has been released");
  const Unknowns& unknowns = analysis.solution.layout->unknowns;
  FunctionGroup group;
  for (const std::vector<Coefficient>& function : functions) {
    LinearFunction& terms = group.emplace_back();
    for (const auto& [unknown, value] : function) {
      const auto& [station, axis, parameter] = unknown;
      const bool of_station = station >= 0 && station < station_count() && axis >= 0 && axis < 3;
      if (!of_station && (parameter < 0 || parameter >= size_of(network().parameters)))
        throw InputError("a function names an unknown that does not exist");
      if (of_station && has_axis(axes_[station].estimated, axis)) {
        Vector3 gradient{};
        gradient[axis] = value;
        unknowns.add_terms(terms, estimate(), station, gradient);
      } else if (!of_station && !std::isnan(parameter_error(parameter))) {
        terms.push_back({unknowns.of_parameter(parameter), value});
      } else if (!(of_station ? has_axis(network().stations[station].fixed, axis)
                              : network().parameters[parameter].fixed)) {
        throw InputError(network().describe(unknown) + " was not determined, so it has no error");
      }
    }
  }
  return scaled(std::move(analysis.solution.cofactors({&group, 1}).front()));
}

void Adjustment::release_factor() {
  analysis.solution.datum = {};
  analysis.solution.factor.reset();
  analysis.solution.layout.reset();
  release_free_memory();
}

bool Adjustment::passes_checks() const {
  const auto holds = [&](const ControlRelation& relation) { return relation.value <= options().control_limit; };
  return std::ranges::all_of(control_relations, holds) && (!verification || verification->agrees());
}

Network Adjustment::adjusted_network() const {
  return with_results([&] { return network(); });
}

Network Adjustment::give_up_network() {
  return with_results([&] { return inputs->give_up_network(); });
}

Network Adjustment::with_results(const std::function<Network()>& take_network) const {
  LargeVector<Station> stations = network().stations;
  for (Index station = 0; station < station_count(); ++station) {
    const bool has_place =
        status(station) != StationStatus::undetermined && !analysis.selection.fate[station].set_aside;
    stations[station].given = has_place ? position(station) : estimate().origin(station);
    stations[station].known = estimate().known[station];
  }
  Network adjusted = take_network();
  adjusted.stations = std::move(stations);
  if (!reweighted.empty()) adjusted.correlations = reweighted;
  for (Index index = 0; index < size_of(adjusted.parameters); ++index)
    adjusted.parameters[index].given = estimate().parameters[index];
  for (Index index = 0; !variance_components.empty() && index < size_of(adjusted.observations); ++index) {
    adjusted.observations[index].sigma *= quality(index).sigma_factor;
  }
  adjusted.observations.seal();
  return adjusted;
}

Adjustment adjust(Network network, const AdjustOptions& options) {
  if (options.design && (options.reject_outliers || options.variance_components || options.test_control)) {
    throw InputError("a design has no observed values to test");
  }
  auto inputs = std::make_unique<Inputs>(std::move(network), options);
  const Job job = inputs->job();
  check_sense_at_start(job);

  const bool has_rounds = job.screens() || wants_variance_components(job);
  Goal goal = has_rounds ? round_goal(job) : final_goal(job);
  goal.may_set_aside = !job.screens();
  Analysis analysis(job, solve(job, prepare_start(job), goal));
  std::vector<VarianceComponent> components;
  if (wants_variance_components(job)) {
    if (job.screens()) analysis = screen(job, std::move(analysis));
    analysis = estimate_variance_components(job, std::move(analysis), components);
  }
  analysis = job.screens() ? screen(job, std::move(analysis)) : finalize(job, std::move(analysis));

  const bool converged = analysis.solution.convergence.converged;
  const std::optional<Verification> verification =
      options.verify && converged ? std::optional(verify(job, analysis)) : std::nullopt;
  Ambiguities ambiguities = converged ? find_ambiguities(job, analysis) : Ambiguities();
  std::optional<ControlTest> control_test =
      options.test_control && converged ? std::optional(test_control(job, analysis)) : std::nullopt;
  check_outcome(job, analysis);

  Adjustment adjustment(std::move(inputs), std::move(analysis));
  adjustment.variance_components = std::move(components);
  adjustment.set_fit(adjustment.summary.vpv, adjustment.summary.redundancy);
  adjustment.verification = verification;
  adjustment.ambiguities = std::move(ambiguities);
  adjustment.control_test = std::move(control_test);
  if (options.blocks > 0) adjustment.blocks = view_as_blocks(job, adjustment.analysis, options.blocks);
  adjustment.diagnose();
  return adjustment;
}

}  // namespace struve
