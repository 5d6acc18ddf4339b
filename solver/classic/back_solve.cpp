#include <fmt/core.h>

#include "solver/adjust/start.hpp"
#include "solver/classic/buffer.hpp"
#include "struve/errors.hpp"

namespace struve {
namespace {

constexpr double kGoodEnough = 1e-5;  // metres

Index find_in(const NameTable& names, const std::string& name) {
  const Index index = names.find(name);
  if (index == kNone) throw InputError(fmt::format("the block lacks {}, which its buffer had", name));
  return index;
}

void divide_weights(Network& block, double variance) {
  for (Observation& observation : block.observations) observation.sigma *= std::sqrt(variance);
  for (Contribution& contribution : block.contributions) contribution.divide_by(variance);
}

/// The join gives those across blocks.
void keep_own_pairs(Network& block) {
  std::vector<bool> observed(block.stations.size());
  for (const Observation& own : std::as_const(block.observations))
    block.for_stations(own, [&](Index station) { observed[station] = observed[station] || !own.ignored; });
  std::erase_if(block.pairs, [&](const auto& pair) { return !observed[pair.first] || !observed[pair.second]; });
}

/// Iterates the inner unknowns with the junctions fixed at their solution.
Solved solve_inner(const Job& job, const JunctionValues& junctions) {
  const Network& block = job.network;
  Estimate estimate(block);
  for (Index own = 0; own < size_of(junctions.stations); ++own)
    estimate.place(find_in(block.station_names, junctions.stations[own]), junctions.positions[own]);
  for (Index own = 0; own < size_of(junctions.parameters); ++own)
    estimate.parameters[find_in(block.parameter_names, junctions.parameters[own])] = junctions.values[own];
  Goal goal = final_goal(job);
  goal.may_set_aside = false;  // the buffer has them all
  Solved inner = solve(job, prepare_start(job, Roles::fixed_junctions, std::move(estimate)), goal);
  if (inner.solution.rank.defect() > 0 || !inner.set_aside.empty()) {
    for (Defect& defect : inner.solution.rank.defects) defect.has_datum = false;
    throw UnsolvableError(inner.faults(job).front());
  }
  return inner;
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

/// For each unknown of the buffer, its number among the system's outer ones.
std::vector<Index> match_unknowns(const Network& block, const Layout& layout, const JunctionValues& junctions) {
  block.station_names.restore();
  std::vector<Index> numbers;
  for (const auto& [station, axis, parameter] : junctions.unknowns) {
    const Unknown own = station == kNone
                            ? Unknown{.parameter = block.parameter_names.find(junctions.parameters[parameter])}
                            : Unknown{block.station_names.find(junctions.stations[station]), axis};
    numbers.push_back(layout.unknowns.of(own) - layout.plan.inner_count());
  }
  if (size_of(numbers) != layout.plan.outer_count() ||
      std::ranges::any_of(numbers, [](Index number) { return number < 0; })) {
    throw InputError("the block's junctions are not those of its buffer");
  }
  return numbers;
}

/// The block pulls on its junctions as its buffer predicted, unless that was linearized too far away. The junctions'
/// cofactors turn the difference into metres.
double linearization_error(std::span<const double> pulls, const JunctionValues& junctions,
                           const SquareMatrix& cofactors, std::span<const Index> numbers) {
  double largest = 0;
  for (Index row = 0; row < size_of(numbers); ++row) {
    double shift = 0;
    for (Index column = 0; column < size_of(numbers); ++column) {
      shift += cofactors(row, column) * (pulls[numbers[column]] - junctions.loads[column]);
    }
    if (junctions.unknowns[row].station != kNone) largest = std::max(largest, std::abs(shift));
  }
  return largest;
}

}  // namespace

Adjustment back_solve(Network block, const JunctionValues& junctions, const SquareMatrix& cofactors,
                      const AdjustOptions& options) {
  divide_weights(block, junctions.variance);
  block.wishes.a_priori = junctions.a_priori;
  keep_own_pairs(block);
  auto inputs = std::make_unique<Inputs>(std::move(block), options);
  const Job job = inputs->job();
  Solved solved = with_outer_junctions(job, solve_inner(job, junctions));
  Solution& solution = solved.solution;
  const LargeVector<double> reduced = factorize(job, solved.selection, solution).reduction.right_side;
  const std::vector<Index> numbers = match_unknowns(job.network, *solution.layout, junctions);
  solution.outer_cofactors = SquareMatrix(cofactors.size());
  for (Index row = 0; row < size_of(numbers); ++row) {
    for (Index column = 0; column < size_of(numbers); ++column)
      solution.outer_cofactors(numbers[row], numbers[column]) = cofactors(row, column);
  }
  if (const double error = linearization_error(reduced.slice(solution.layout->plan.inner_count(), reduced.size()),
                                               junctions, cofactors, numbers);
      error > kGoodEnough) {
    job.recorder.warn(
        fmt::format("the approximate coordinates were poor, and the junctions may be off by {:.2g} mm: repeat the "
                    "cycle from the new "
                    "coordinates, with `make again` or with --coordinates for reduce and back-solve",
                    1000 * error));
  }
  Adjustment adjustment(std::move(inputs), Analysis(job, std::move(solved)));
  for (Index own = 0; own < size_of(junctions.stations); ++own) {
    adjustment.local_errors[job.network.station_names.find(junctions.stations[own])] = junctions.local_errors[own];
  }
  adjustment.summary.defect = junctions.defect;
  adjustment.set_fit(junctions.vpv, junctions.redundancy);
  adjustment.diagnose();
  return adjustment;
}

}  // namespace struve
