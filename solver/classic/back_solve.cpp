#include <fmt/core.h>

#include "solver/classic/buffer.hpp"
#include "struve/errors.hpp"

namespace struve {
namespace {

Index find_in(const NameTable& names, const std::string& name) {
  const Index index = names.find(name);
  if (index == kNone) throw InputError(fmt::format("the block lacks {}, which its buffer had", name));
  return index;
}

void divide_weights(Network& block, double variance) {
  for (Observation& observation : block.observations) observation.sigma *= std::sqrt(variance);
  for (Contribution& contribution : block.contributions) contribution.divide_by(variance);
}

/// The same estimate, laid out with the junctions as outer unknowns.
Solved with_outer_junctions(const Job& job, Solved inner) {
  inner.selection.roles = Roles::outer_junctions;
  Census census = inner.solution.layout->census;
  Convergence convergence = std::move(inner.solution.convergence);
  Estimate estimate = Solution(std::move(inner.solution)).estimate;  // and the rest of it goes first
  Solution solution(job, inner.selection, std::move(census), std::move(estimate));
  convergence.last.shifts = {};  // they are in another order
  solution.convergence = std::move(convergence);
  return {std::move(inner.selection), std::move(solution)};
}

std::vector<Index> match_unknowns(const Network& block, const Layout& layout, const JunctionValues& junctions) {
  block.station_names.restore();
  std::vector<Index> numbers;
  for (const auto& [station, axis, parameter] : junctions.unknowns) {
    const Unknown own = station == kNone
                            ? Unknown{.parameter = block.parameter_names.find(junctions.parameters[parameter])}
                            : Unknown{block.station_names.find(junctions.stations[station]), axis};
    numbers.push_back(layout.unknowns.of(own) - layout.plan.inner_count());
  }
  if (size_of(numbers) != layout.plan.outer_count() || std::ranges::any_of(numbers, [](Index own) { return own < 0; }))
    throw InputError("the block's junctions are not those of its buffer");
  return numbers;
}

}  // namespace

void keep_own_pairs(Network& block) {
  if (block.pairs.empty()) return;
  std::vector<bool> observed(block.stations.size());
  for (const Observation& own : std::as_const(block.observations))
    block.for_stations(own, [&](Index station) { observed[station] = observed[station] || !own.ignored; });
  std::erase_if(block.pairs, [&](const auto& pair) { return !observed[pair.first] || !observed[pair.second]; });
}

void place_junctions(Estimate& estimate, const JunctionValues& junctions) {
  const Network& block = estimate.network();
  for (Index own = 0; own < size_of(junctions.stations); ++own)
    estimate.place(find_in(block.station_names, junctions.stations[own]), junctions.junctions[own].position);
  for (Index own = 0; own < size_of(junctions.parameters); ++own)
    estimate.parameters[find_in(block.parameter_names, junctions.parameters[own])] = junctions.values[own];
}

Solved solve_inner(const Job& job, Start start, Goal goal) {
  demand_room_for_junctions(job, start);
  goal.may_set_aside = false;  // the buffer has them all
  Solved inner = solve(job, std::move(start), goal);
  if (inner.solution.rank.defect() > 0 || !inner.set_aside.empty()) {
    for (Defect& defect : inner.solution.rank.defects) defect.has_datum = false;
    throw UnsolvableError(inner.faults(job).front());
  }
  return inner;
}

AttachedBlock::AttachedBlock(const Job& job, Solved inner, const JunctionValues& junctions)
    : solved(with_outer_junctions(job, std::move(inner))),
      numbers(match_unknowns(job.network, *solved.solution.layout, junctions)) {
  Solution& solution = solved.solution;
  const LargeVector<double> reduced = factorize(job, solved.selection, solution).reduction.right_side;
  if (junctions.cofactors.size() != size_of(numbers)) return;
  solution.outer_cofactors = junctions.cofactors.permuted(numbers);
  std::vector<double> surprise;
  for (Index own = 0; own < size_of(numbers); ++own)
    surprise.push_back(reduced[solution.layout->plan.inner_count() + numbers[own]] - junctions.loads[own]);
  for (Index own = 0; const double shift : junctions.cofactors.times(surprise)) {
    if (junctions.unknowns[own++].station != kNone)
      linearization_error = std::max(linearization_error, std::abs(shift));
  }
}

Adjustment back_solve(Network block, const JunctionValues& junctions, const AdjustOptions& options) {
  constexpr double kGoodEnough = 1e-5;  // metres
  if (junctions.cofactors.size() != size_of(junctions.unknowns))
    throw InputError("the solution is from a first cycle, and has no cofactors");
  divide_weights(block, junctions.part.variance);
  block.wishes.a_priori = junctions.a_priori;
  keep_own_pairs(block);
  auto inputs = std::make_unique<Inputs>(std::move(block), options);
  const Job job = inputs->job();
  Estimate estimate(job.network);
  place_junctions(estimate, junctions);
  Solved inner = solve_inner(job, prepare_start(job, Roles::fixed_junctions, std::move(estimate)), final_goal(job));
  AttachedBlock attached(job, std::move(inner), junctions);
  if (attached.linearization_error > kGoodEnough) {
    job.recorder.warn(fmt::format(
        "the approximate coordinates were poor, and the junctions may be off by {:.2g} mm: repeat the cycle from the "
        "new coordinates, with `make again` or with --coordinates for reduce and back-solve",
        1000 * attached.linearization_error));
  }
  Adjustment adjustment(std::move(inputs), Analysis(job, std::move(attached.solved)));
  job.network.station_names.restore();
  for (Index own = 0; own < size_of(junctions.stations); ++own)
    adjustment.local_errors[job.network.station_names.find(junctions.stations[own])] =
        junctions.junctions[own].local_errors;
  adjustment.summary.defect = junctions.defect;
  adjustment.set_fit(junctions.vpv, junctions.redundancy);
  adjustment.diagnose();
  return adjustment;
}

}  // namespace struve
