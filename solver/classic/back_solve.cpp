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

/// Iterates the inner unknowns with the junctions fixed at their solution.
Iteration solve_inner(Problem& problem, const JunctionValues& junctions) {
  Network& block = problem.network;
  for (Index own = 0; own < size_of(junctions.stations); ++own)
    problem.estimate.place(find_in(block.station_names, junctions.stations[own]), junctions.positions[own]);
  for (Index own = 0; own < size_of(junctions.parameters); ++own)
    problem.estimate.parameters[find_in(block.parameter_names, junctions.parameters[own])] = junctions.values[own];
  prepare_start(problem);
  const LargeVector<Station> stations = block.stations;
  const LargeVector<Parameter> parameters = block.parameters;
  for (Station& station : block.stations) station.fixed |= station.outer > 0 ? kAllAxes : 0;
  for (Parameter& parameter : block.parameters) parameter.fixed = parameter.fixed || parameter.outer > 0;
  Solution inner = solve(problem);
  if (!inner.faults.empty()) throw UnsolvableError(inner.faults.front());
  block.stations = stations;
  block.parameters = parameters;
  return std::move(inner.iteration);
}

/// For each unknown of the buffer, its number among the system's outer ones.
std::vector<Index> match_unknowns(const System& system, const JunctionValues& junctions) {
  const Network& block = system.problem.network;
  std::vector<Index> numbers;
  for (const auto& [station, axis, parameter] : junctions.unknowns) {
    const Unknown own = station == kNone
                            ? Unknown{.parameter = block.parameter_names.find(junctions.parameters[parameter])}
                            : Unknown{block.station_names.find(junctions.stations[station]), axis};
    numbers.push_back(system.unknowns.of(own) - system.plan.inner_count());
  }
  if (size_of(numbers) != system.plan.outer_count() ||
      std::ranges::any_of(numbers, [](Index number) { return number < 0; })) {
    throw InputError("the block's junctions are not those of its buffer");
  }
  return numbers;
}

/// The block pulls on its junctions as its buffer predicted, unless that was linearized too far away. The junctions'
/// cofactors turn the difference into metres.
double linearization_error(const System& system, const JunctionValues& junctions, const SquareMatrix& cofactors,
                           std::span<const Index> numbers) {
  double largest = 0;
  for (Index row = 0; row < size_of(numbers); ++row) {
    double shift = 0;
    for (Index column = 0; column < size_of(numbers); ++column) {
      shift += cofactors(row, column) *
               (system.normals->right_side[system.plan.inner_count() + numbers[column]] - junctions.loads[column]);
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
  auto problem = std::make_unique<Problem>(std::move(block), options);
  problem->in_block = true;
  Solution solution{.iteration = solve_inner(*problem, junctions),
                    .defect = junctions.defect,
                    .redundancy = junctions.redundancy,
                    .outer_cofactors = SquareMatrix(cofactors.size())};
  solution.system = std::make_unique<System>(*problem, true);
  System& system = *solution.system;
  solution.datum = std::make_unique<Datum>(system, std::vector<Defect>());
  system.assemble();
  system.factorize();
  const std::vector<Index> numbers = match_unknowns(system, junctions);
  for (Index row = 0; row < size_of(numbers); ++row) {
    for (Index column = 0; column < size_of(numbers); ++column)
      solution.outer_cofactors(numbers[row], numbers[column]) = cofactors(row, column);
  }
  if (const double error = linearization_error(system, junctions, cofactors, numbers); error > kGoodEnough) {
    problem->recorder.warnings.push_back(
        fmt::format("the approximate coordinates were poor, and the junctions may be off by {:.2g} mm: repeat the "
                    "cycle from the new "
                    "coordinates, with `make again` or with --coordinates for reduce and back-solve",
                    1000 * error));
  }
  std::erase_if(problem->network.pairs, [&](const auto& pair) {  // the join gives those across blocks
    return system.unknowns.stations[pair.first].observed == 0 || system.unknowns.stations[pair.second].observed == 0;
  });
  Analysis analysis = analyse(std::move(solution));
  for (Index own = 0; own < size_of(junctions.stations); ++own)
    analysis.stations[problem->network.station_names.find(junctions.stations[own])].local = junctions.local_errors[own];
  Adjustment adjustment(std::move(problem), std::move(analysis));
  adjustment.set_fit(junctions.vpv, junctions.redundancy);
  adjustment.diagnose();
  return adjustment;
}

}  // namespace struve
