#include "solver/adjust/defect.hpp"

#include "solver/adjust/motions.hpp"

namespace struve {
namespace {

/// The used observations of each part that `wanted` picks, with the directions of a series together.
template <class Wanted>
Lists<Index> observations_by_part(const Problem& problem, const Components& components, const Wanted& wanted) {
  const auto& observations = problem.network.observations;
  const auto pieces = parallel_pieces(problem.observation_count(), 1 << 18, [&](Index first, Index last) {
    std::vector<std::pair<Index, Index>> found;
    for (Index index = first; index < last; ++index) {
      const Index part =
          problem.uses(index) && wanted(observations[index]) ? components.of(observations[index]) : kNone;
      if (part != kNone) found.emplace_back(part, index);
    }
    return found;
  });
  Lists<Index> lists = gather_lists<Index>(components.count, [&](const auto& add) {
    for (const auto& found : pieces) {
      for (const auto& [part, index] : found) add(part, index);
    }
  });
  const auto series_of = [&](Index index) { return observations[index].series; };
  for (Index part = 0; part < components.count; ++part) {
    const auto directions =
        std::ranges::stable_partition(lists[part], [&](Index index) { return series_of(index) == kNone; });
    if (!std::ranges::is_sorted(directions, {}, series_of)) std::ranges::stable_sort(directions, {}, series_of);
  }
  return lists;
}

std::vector<Index> around_best_observed(const Network& network, std::span<const Index> observations) {
  std::vector<Index> degree(network.stations.size());
  for (const Index index : observations)
    network.for_stations(network.observations[index], [&](Index station) { ++degree[station]; });
  const auto best = static_cast<Index>(std::ranges::max_element(degree) - degree.begin());
  std::vector<Index> around{best};
  for (const Index index : observations) {
    const Observation& observation = network.observations[index];
    if (observation.to == kNone || (observation.from != best && observation.to != best)) continue;
    const Index other = observation.from + observation.to - best;
    if (std::ranges::find(around, other) == around.end()) around.push_back(other);
  }
  std::ranges::stable_sort(around, std::greater(), [&](Index station) { return degree[station]; });
  return around;
}

std::vector<Index> choose_compact_holds(const Motions& part, const Eigen::MatrixXd& motions,
                                        std::span<const Index> around) {
  std::vector<Index> held;
  for (std::size_t count = 1; held.empty() && count <= std::min<std::size_t>(around.size(), 8); ++count) {
    held = part.choose_holds(motions, around.first(count));
  }
  return held;
}

void list_moved_unknowns(const System& system, const Components& components, std::span<const Index> defect_of_part,
                         std::vector<Defect>& defects) {
  const auto add = [&](Index part, Index unknown, Axes axes) {
    if (part == kNone || unknown == kNone || defect_of_part[part] == kNone) return;
    defects[defect_of_part[part]].moved.push_back(unknown);
    defects[defect_of_part[part]].axes |= axes;
  };
  for (Index station = 0; station < system.problem.station_count(); ++station) {
    for (int axis = 0; axis < 3; ++axis)
      add(components.of(station, axis), system.unknowns.of_station(station, axis), axis_bit(axis));
  }
  for (Index series = 0; series < size_of(components.of_series); ++series)
    add(components.of_series[series], system.unknowns.of_series(series), 0);
}

}  // namespace

std::vector<Defect> find_defects(const System& system, HoldPlacement placement) {
  const Problem& problem = system.problem;
  const Network& network = problem.network;
  const Components components(problem, system.unknowns);
  const Lists<Index> stations = gather_lists<Index>(components.count, [&](const auto& add) {
    for (Index station = 0; station < problem.station_count(); ++station) {
      const Index horizontal = components.of(station, kNorth);
      if (horizontal != kNone) add(horizontal, station);
      if (const Index vertical = components.of(station, kUp); vertical != kNone && vertical != horizontal)
        add(vertical, station);
    }
  });

  std::vector<bool> has_fixed(problem.station_count());
  for (Index station = 0; station < problem.station_count(); ++station)
    has_fixed[station] = network.stations[station].fixed != 0;
  const Lists<Index> anchored = observations_by_part(problem, components, [&](const Observation& observation) {
    bool found = observation.to == kNone;
    network.for_stations(observation, [&](Index station) { found |= has_fixed[station]; });
    return found;
  });
  std::vector<bool> doubtful(components.count);
  for (Index number = 0; number < components.count; ++number) {
    const Motions part(system, components, number, stations[number]);
    doubtful[number] = part.unnoticed(anchored[number], part.least_defect(anchored[number])).cols() > 0;
  }
  if (std::ranges::count(doubtful, true) == 0) return {};

  const Lists<Index> all = observations_by_part(problem, components, [](const Observation& /*any*/) { return true; });
  std::vector<Defect> defects;
  std::vector<Index> defect_of_part(components.count, kNone);
  for (Index number = 0; number < components.count; ++number) {
    if (!doubtful[number]) continue;
    const Motions part(system, components, number, stations[number]);
    const Eigen::MatrixXd motions = part.unnoticed(all[number], part.least_defect(all[number]));
    if (motions.cols() == 0) continue;
    Defect defect{.stations = part.stations_moved_by(motions), .motions = Motions::name(motions)};
    if (placement == HoldPlacement::compact)
      defect.held = choose_compact_holds(part, motions, around_best_observed(network, all[number]));
    if (defect.held.empty()) defect.held = part.choose_holds(motions, part.spread_sample());
    if (defect.held.empty() || defect.stations.empty()) continue;  // only parameters move
    defect_of_part[number] = size_of(defects);
    defects.push_back(std::move(defect));
  }
  list_moved_unknowns(system, components, defect_of_part, defects);
  return defects;
}

}  // namespace struve
