#include "solver/adjust/solution.hpp"

#include <fmt/format.h>

#include "solver/adjust/cancellation.hpp"
#include "solver/adjust/start.hpp"
#include "solver/adjust/undetermined.hpp"
#include "struve/errors.hpp"

namespace struve {
namespace {

std::string describe_unfilled(const Network& network, const Defect& defect) {
  const char* what = defect.axes == kVertical ? "the heights of" : "the part with";
  return fmt::format("nothing determines {} of {} {} ({}): fix stations there, mark some as datum, or use --free",
                     defect.motions, what, counted(size_of(defect.stations), "station"),
                     list_names(network.station_names, defect.stations));
}

void refuse_if_nothing_is_determined(const System& system, const std::vector<std::string>& faults) {
  const Problem& problem = system.problem;
  if (faults.empty()) return;
  for (Index station = 0; station < problem.station_count(); ++station) {
    if ((system.unknowns.stations[station].free & ~problem.fate[station].undetermined) != 0) return;
  }
  for (Index parameter = 0; parameter < size_of(system.unknowns.parameters); ++parameter) {
    const bool is_raw = problem.network.parameters[parameter].kind == ParameterKind::unknown;
    if (is_raw && system.unknowns.parameters[parameter] != kNone && !problem.undetermined_parameters[parameter]) return;
  }
  throw UnsolvableError(fmt::format("{}", fmt::join(faults, "\n")));
}

void build_system(Problem& problem, Solution& solution) {
  while (true) {
    solution.datum.reset();
    solution.system.reset();
    solution.system = std::make_unique<System>(problem, false);
    solution.system->assemble();
    const std::size_t rejected = problem.rejections.size();
    if (!repair_start(problem, solution.system->misclosures)) return;
    if (problem.rejections.size() == rejected) return solution.system->assemble();
    cancel_underobserved(problem);
  }
}

/// Chooses the datum and iterates. Marks in the problem keep stations out of the datum, and are then made afresh.
void iterate_in_datum(Solution& solution, HoldPlacement placement) {
  System& system = *solution.system;
  Problem& problem = system.problem;
  const bool was_used = solution.datum != nullptr;
  {
    const PhaseTimer timer(problem.recorder, Phase::order);
    solution.datum = std::make_unique<Datum>(system, find_defects(system, placement));
  }
  clear_undetermined(problem);
  solution.faults.clear();
  for (const Defect& defect : solution.datum->unfilled()) {
    solution.faults.push_back(describe_unfilled(problem.network, defect));
    for (const Index station : defect.stations) problem.fate[station].undetermined |= defect.axes;
  }
  refuse_if_nothing_is_determined(system, solution.faults);
  if (was_used || !system.held.empty()) system.assemble();
  solution.iteration = iterate(system, *solution.datum, problem.options.iteration_limit);

  std::vector<Index> loose = system.undetermined;
  for (const Defect& defect : solution.datum->unfilled())
    loose.insert(loose.end(), defect.held.begin(), defect.held.end());
  const std::vector<Index> stations = mark_undetermined(system, loose);
  if (!system.undetermined.empty()) solution.faults.push_back(describe_weakness(system, stations));
}

}  // namespace

Solution solve(Problem& problem) {
  Solution solution;
  do {
    clear_undetermined(problem);
    build_system(problem, solution);
    iterate_in_datum(solution, HoldPlacement::spread);
    if (solution.datum->is_free() && !solution.system->undetermined.empty()) {
      // In a free network "undetermined" is relative: first find the rigid core, then take the datum from it alone.
      clear_undetermined(problem);
      iterate_in_datum(solution, HoldPlacement::compact);
      iterate_in_datum(solution, HoldPlacement::compact);
    }
  } while (solution.iteration.converged && !solution.faults.empty() && cancel_lone_undetermined(problem));
  refuse_if_nothing_is_determined(*solution.system, solution.faults);
  solution.defect = std::ssize(solution.system->held) + std::ssize(solution.system->undetermined);
  solution.redundancy = solution.system->surplus() + solution.defect;
  return solution;
}

std::vector<SquareMatrix> Solution::cofactors(std::span<const FunctionGroup> groups) const {
  std::vector<SquareMatrix> results = system->factor->cofactors(groups, outer_cofactors);
  for (std::size_t group = 0; group < groups.size(); ++group) datum->transform(groups[group], results[group]);
  return results;
}

}  // namespace struve
