#include "solver/adjust/undetermined.hpp"

#include <fmt/format.h>

#include <random>

#include "solver/adjust/cancellation.hpp"

namespace struve {

void clear_undetermined(Problem& problem) {
  for (StationFate& fate : problem.fate) fate.undetermined = 0;
  problem.undetermined_parameters.assign(problem.undetermined_parameters.size(), false);
}

std::vector<Index> mark_undetermined(const System& system, std::span<const Index> loose) {
  if (loose.empty()) return {};
  Problem& problem = system.problem;
  const LargeVector<double> diagonal = system.normals->matrix.diagonal();
  const auto stiffness = [&](Index unknown) { return diagonal[unknown] > 0 ? std::sqrt(diagonal[unknown]) : 1; };
  LargeVector<double> motion(system.size());
  std::mt19937 random(1);  // unequal loads, so that two motions do not cancel
  for (const Index unknown : loose)
    motion[unknown] = std::uniform_real_distribution(1.0, 2.0)(random) * stiffness(unknown);
  system.factor->solve(motion);
  const auto moves = [&](Index unknown) {
    return unknown != kNone && !(std::abs(motion[unknown]) * stiffness(unknown) < 1e-6);
  };

  for (Index parameter = 0; parameter < size_of(system.unknowns.parameters); ++parameter) {
    problem.undetermined_parameters[parameter] = moves(system.unknowns.of_parameter(parameter));
  }
  return problem.stations_where([&](Index station) {
    const Axes before = problem.fate[station].undetermined;
    for (int axis = 0; axis < 3; ++axis) {
      if (!moves(system.unknowns.of_station(station, axis))) continue;
      const Axes tied = axis == kUp ? kVertical : kHorizontal;
      problem.fate[station].undetermined |= system.unknowns.stations[station].geocentric ? kAllAxes : tied;
    }
    return problem.fate[station].undetermined != before;
  });
}

std::string describe_weakness(const System& system, std::span<const Index> stations) {
  constexpr std::size_t kMostNamed = 10;
  const Network& network = system.problem.network;
  const std::vector<Unknown> catalogue = system.unknowns.catalogue(network);
  std::vector<std::string> directions;
  for (const Index unknown : std::span(system.undetermined).first(std::min(kMostNamed, system.undetermined.size()))) {
    directions.push_back(describe_unknown(network, catalogue[unknown]));
  }
  std::string text =
      fmt::format("the network is singular in {}: {}{}", counted(size_of(system.undetermined), "direction"),
                  fmt::join(directions, ", "), system.undetermined.size() > kMostNamed ? ", ..." : "");
  if (!stations.empty()) {
    text += fmt::format("; {} can move without changing any observation: {}", counted(size_of(stations), "station"),
                        list_names(network.station_names, stations));
  }
  return text;
}

bool cancel_lone_undetermined(Problem& problem) {
  const Network& network = problem.network;
  LargeVector<Axes> lone(problem.station_count());
  for (Index station = 0; station < problem.station_count(); ++station)
    lone[station] = problem.fate[station].undetermined;
  for (Index index = 0; index < problem.observation_count(); ++index) {
    const Observation& observation = network.observations[index];
    int undetermined = 0;
    network.for_stations(observation, [&](Index station) {
      undetermined += (problem.fate[station].undetermined & axes_of(network, observation)) != 0 ? 1 : 0;
    });
    if (problem.uses(index) && undetermined > 1)
      network.for_stations(observation, [&](Index station) { lone[station] = 0; });
  }
  for (const Contribution& contribution : network.contributions) {
    for (const Unknown& unknown : contribution.unknowns) {
      if (unknown.station != kNone) lone[unknown.station] = 0;
    }
  }
  const std::vector<Index> stations = problem.stations_where([&](Index station) { return lone[station] != 0; });
  if (stations.empty()) return false;
  const LargeVector<ObservationStatus> before = problem.status;
  cancel_observations(problem, lone);
  if (std::ranges::count(problem.status, ObservationStatus::used) == 0 || std::ranges::equal(before, problem.status)) {
    problem.status = before;
    return false;
  }
  for (const Index station : stations) problem.fate[station].cancelled = true;
  cancel_underobserved(problem);
  return true;
}

}  // namespace struve
