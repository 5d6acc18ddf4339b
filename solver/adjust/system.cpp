#include "solver/adjust/system.hpp"

#include <fmt/core.h>

#include "solver/adjust/assembly.hpp"
#include "struve/errors.hpp"
#include "support/resources.hpp"

namespace struve {
namespace {

/// Probes share a pass over the factor, unless they would take much memory.
Index probes_at_once(Count unknowns) {
  return static_cast<Index>(std::clamp<Count>(128 * kMebibyte / (8 * unknowns + 1), 1, 4));
}

/// Vectors of the iteration, the datum and the probes; the statistics; the writers' buffers.
MemoryToCome memory_to_come(const Problem& problem, Count unknowns) {
  const Count observations = problem.observation_count();
  const Count stations = problem.station_count();
  const bool has_datum = problem.options.free || std::ranges::any_of(problem.network.stations, &Station::datum);
  const Count buffers = std::min(16 * kMebibyte * thread_count(), 400 * (observations + stations));
  const Count per_observation =
      24 + (problem.network.correlated.empty() ? 0 : 8) + (problem.options.reject_outliers ? 8 : 0);
  return {.throughout = (has_datum ? 14 * 8 * unknowns : 0) + 4 * observations + 8 * stations + buffers / 4,
          .while_factoring = 8 * unknowns * (3 + probes_at_once(unknowns)) + 4 * observations,
          .after_inversion =
              per_observation * observations + 8 * unknowns + (problem.options.blocks > 0 ? 112 : 64) * stations,
          .after_solving = buffers + 16 * stations};
}

/// Refuses before ordering if even that would break the budget. The exact need is not known yet, so it is overstated.
void check_room_for_ordering(const Problem& problem) {
  const std::optional<Count> budget = problem.options.factor.memory;
  const Count structure = Count{32} * problem.observation_count() + Count{130} * problem.station_count();
  if (!budget || structure < 8 * kMebibyte || resident_bytes() + structure <= *budget) return;
  throw ResourceError(fmt::format("--memory {} is too little even to order this network; about {} will do",
                                  format_bytes(*budget),
                                  format_bytes(resident_bytes() + 4 * structure + 80 * kMebibyte)));
}

/// The weak pivots that are only rounding. z = L⁻ᵀeₖ has zᵀNz = 1 if pivot k is right, and next to 0 if it should be
/// zero.
std::vector<Index> find_false_pivots(System& system, std::vector<WeakPivot> weak) {
  std::erase_if(weak, [](const WeakPivot& pivot) { return pivot.held(); });
  std::ranges::sort(weak, {}, &WeakPivot::ratio);
  std::vector<Index> found;
  const Index at_once = probes_at_once(system.size());
  for (Index first = 0; first < size_of(weak) && size_of(found) >= first / 2; first += at_once) {
    const auto batch = std::span(weak).subspan(first, std::min(at_once, size_of(weak) - first));
    LargeVector<double> probes(batch.size() * system.size());
    for (std::size_t probe = 0; probe < batch.size(); ++probe) probes[probe * system.size() + batch[probe].unknown] = 1;
    system.factor->backward(probes);
    const std::vector<double> energies = system.energies(probes);
    for (std::size_t probe = 0; probe < batch.size(); ++probe) {
      // Contributions have no rows to probe, so beside them only the pivot's size can tell.
      const bool is_false =
          system.problem.network.contributions.empty() ? energies[probe] < 0.1 : batch[probe].ratio < 1e-10;
      if (is_false) found.push_back(batch[probe].unknown);
    }
  }
  return found;
}

void hold(BlockMatrix& matrix, Index unknown) {
  const double diagonal = matrix.entry(unknown, unknown);
  matrix.add(unknown, unknown, diagonal > 0 ? diagonal : 1);
}

}  // namespace

System::System(Problem& adjusted, bool keep_outer) : problem(adjusted) {
  const PhaseTimer timer(problem.recorder, Phase::order);
  const FactorOptions& options = problem.options.factor;
  report(options.progress, "ordering");
  release_free_memory();
  check_room_for_ordering(problem);
  {
    const BlockGraph blocks = unknowns.lay_out(problem, keep_outer);
    plan = plan_elimination(blocks, problem.options.ordering, options.memory.value_or(INT64_MAX) - resident_bytes());
    unknowns.adopt(plan);
    normals = std::make_unique<NormalEquations>(blocks.graph, plan);
  }
  sweep = std::make_unique<Sweep>(problem, unknowns);
  FactorOptions usable = options;
  if (plan.outer_count() > 0 && (options.solver == Solver::cholmod || options.solver == Solver::dense)) {
    usable.solver = Solver::automatic;
    problem.recorder.warnings.push_back(fmt::format(
        "the {} solver cannot reduce to junctions, so the multifrontal one did that", name_of(options.solver)));
  }
  forecast = forecast_resources(plan, normals->matrix, memory_to_come(problem, size()), usable);
}

void System::assemble() {
  const PhaseTimer timer(problem.recorder, Phase::assemble);
  if (!forecast.shortage.empty()) throw ResourceError(forecast.shortage);
  misclosures.resize(problem.observation_count());
  assemble_normals(*this);
  if (!std::isfinite(normals->weighted_squares)) throw UnsolvableError("the misclosures are too large to compute with");
  for (const Index unknown : held) hold(normals->matrix, unknown);
  for (const auto& [unknown, weight] : damping) normals->matrix.add(unknown, unknown, weight);
}

Reduction System::factorize() {
  const PhaseTimer timer(problem.recorder, Phase::factor);
  if (!factor) factor = make_factor(plan, forecast, problem.options.factor);
  const LargeVector<double> right_side = normals->right_side;
  std::vector<Term> originals;
  undetermined.clear();
  while (true) {
    Reduction reduction = factor->factorize(*normals);
    ++problem.recorder.factorizations;
    const std::vector<Index> false_pivots = find_false_pivots(*this, reduction.weak_pivots);
    for (const Index unknown : false_pivots) {
      originals.push_back({unknown, normals->matrix.entry(unknown, unknown)});
      undetermined.push_back(unknown);
      hold(normals->matrix, unknown);
    }
    if (!false_pivots.empty()) {
      normals->right_side = right_side;
      continue;
    }
    for (const WeakPivot& pivot : reduction.weak_pivots) {
      if (pivot.negative() && !problem.network.contributions.empty()) {
        throw UnsolvableError(
            fmt::format("the normal matrix is not positive definite: the pivot of {} is negative",
                        describe_unknown(problem.network, unknowns.catalogue(problem.network)[pivot.unknown])));
      }
      if (pivot.held()) undetermined.push_back(pivot.unknown);
    }
    for (const auto& [unknown, value] : originals)
      normals->matrix.add(unknown, unknown, value - normals->matrix.entry(unknown, unknown));
    return reduction;
  }
}

void System::advance(std::span<const double> step, double multiple) {
  Estimate& estimate = problem.estimate;
  parallel_for(problem.station_count(), [&](Index station) {
    if (unknowns.stations[station].free != 0) estimate.move(station, multiple * unknowns.shift_of(station, step));
  });
  parallel_for(size_of(estimate.orientations), [&](Index series) {
    if (const Index unknown = unknowns.of_series(series); unknown != kNone)
      estimate.orientations[series] += multiple * step[unknown];
  });
  for (Index parameter = 0; parameter < size_of(estimate.parameters); ++parameter) {
    if (const Index unknown = unknowns.of_parameter(parameter); unknown != kNone)
      estimate.parameters[parameter] += multiple * step[unknown];
  }
}

std::vector<double> System::energies(std::span<const double> vectors) const {
  std::vector<double> totals(vectors.size() / size());
  const auto pieces = sweep->collect(totals, [&](std::vector<double>& sums, const Equations& equations) {
    std::vector<double> products(equations.size());
    for (std::size_t vector = 0; vector < sums.size(); ++vector) {
      for (Index row = 0; row < equations.size(); ++row) {
        products[row] = equations.times(row, &vectors[vector * size()]);
        for (Index other = 0; other <= row; ++other) {
          sums[vector] += (other == row ? 1 : 2) * products[row] * equations.weight(row, other) * products[other];
        }
      }
    }
  });
  for (std::size_t vector = 0; vector < totals.size(); ++vector) {
    const auto values = vectors.subspan(vector * size());
    for (const std::vector<double>& sums : pieces) totals[vector] += sums[vector];
    for (const auto& list : {held, undetermined}) {
      for (const Index unknown : list)
        totals[vector] += normals->matrix.entry(unknown, unknown) / 2 * square(values[unknown]);
    }
    for (const auto& [unknown, weight] : damping) totals[vector] += weight * square(values[unknown]);
  }
  return totals;
}

void System::add_terms(LinearFunction& function, Index station, const Vector3& gradient) const {
  const Vector3 own =
      unknowns.stations[station].geocentric ? problem.estimate.frame(station).to_geocentric(gradient) : gradient;
  for (int axis = 0; axis < 3; ++axis) {
    const Index unknown = unknowns.of_station(station, axis);
    if (unknown != kNone && own[axis] != 0) function.push_back({unknown, own[axis]});
  }
}

Axes System::settled_axes(Index station) const {
  return (unknowns.stations[station].observed | problem.network.stations[station].fixed) &
         ~problem.fate[station].undetermined;
}

Count System::surplus() const {
  Count count = std::ranges::count(problem.status, ObservationStatus::used) - plan.inner_count();
  for (const Contribution& contribution : problem.network.contributions) count += contribution.redundancy;
  return count;
}

}  // namespace struve
