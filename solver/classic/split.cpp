#include "solver/classic/split.hpp"

#include <fmt/core.h>

#include "partition/helmert_plan.hpp"
#include "solver/adjust/start.hpp"
#include "solver/adjust/system.hpp"
#include "solver/network/copier.hpp"
#include "support/disjoint_sets.hpp"

namespace struve {
namespace {

const Problem& prepared(Problem& problem) {
  prepare_start(problem);
  if (std::isfinite(problem.tolerance()))
    problem.recorder.warnings.emplace_back("blocks reject nothing, so the input's tolerance is dropped");
  const std::vector<Index> lost = problem.left_out();
  if (!lost.empty()) {
    problem.recorder.warnings.push_back(
        fmt::format("{} cannot be determined, so their observations are marked as ignored: {}",
                    counted(size_of(lost), "station"), list_names(problem.network.station_names, lost)));
  }
  return problem;
}

/// Gives each station without a home that of a neighbour, nearest first.
void spread_homes(const Problem& problem, LargeVector<Index>& home) {
  for (bool changed = true; changed;) {
    const LargeVector<Index> before = home;
    for (const Observation& own : problem.network.observations) {
      if (own.to == kNone) continue;
      if (home[own.from] == kNone) home[own.from] = before[own.to];
      if (home[own.to] == kNone) home[own.to] = before[own.from];
    }
    changed = !std::ranges::equal(before, home);
  }
}

/// The observations that must stay together, by the first of them.
DisjointSets units_of(const Network& network) {
  DisjointSets units(size_of(network.observations));
  LargeVector<Index> first_of_series(network.series_station.size(), kNone);
  for (Index index = 0; index < size_of(network.observations); ++index) {
    const Observation& own = network.observations[index];
    units.join(index, network.correlated_range(index).first);
    if (own.series == kNone) continue;
    if (first_of_series[own.series] == kNone) first_of_series[own.series] = index;
    units.join(index, first_of_series[own.series]);
  }
  return units;
}

OuterLevels outer_for(OuterLevels given, Index sharers) {
  if (given > 1 || sharers >= kAlwaysOuter) return kAlwaysOuter;
  return sharers > 1 ? static_cast<OuterLevels>(sharers) : given;
}

}  // namespace

Split::Split(Problem& problem, Index blocks) : problem_(prepared(problem)), network_(problem.network) {
  if (network_.stations.empty()) throw InputError("a network without stations cannot be split");
  const System system(problem, false);
  const HelmertPlan plan = helmert_plan(system.plan, blocks);
  if (plan.tree.leaf_count < blocks)
    throw InputError(fmt::format("the network is too small or too dense for {} blocks; it falls into {} at most",
                                 blocks, plan.tree.leaf_count));
  LargeVector<Index> home(problem.station_count(), kNone);
  std::vector<bool> is_separator(home.size(), true);
  for (Index station = 0; station < problem.station_count(); ++station) {
    const Index at = system.unknowns.stations[station].at;
    if (at == kNone || plan.block_at[at] >= blocks) continue;
    home[station] = plan.block_at[at];
    is_separator[station] = false;
  }
  spread_homes(problem, home);
  distribute(home, is_separator, blocks);
}

Split::Split(Problem& problem, std::span<const Polygon> polygons)
    : problem_(prepared(problem)), network_(problem.network) {
  LargeVector<Index> home(problem.station_count(), kNone);
  const auto is_placed = [&](Index station) { return (network_.stations[station].known & kHorizontal) == kHorizontal; };
  parallel_for(problem.station_count(), [&](Index station) {
    const auto [north, east, up] = network_.stations[station].given;
    for (Index block = size_of(polygons) - 1; block >= 0 && is_placed(station); --block) {
      for (const double turns : {0, -1, 1}) {
        if ((turns == 0 || network_.ellipsoid) && polygons[block].contains(north, east + 2 * kPi * turns))
          home[station] = block;
      }
    }
  });
  const LargeVector<Axes> observed = problem.observed_axes();
  const std::vector<Index> outside = problem.stations_where(
      [&](Index station) { return observed[station] != 0 && is_placed(station) && home[station] == kNone; });
  if (!outside.empty())
    throw InputError(fmt::format("no polygon holds {}: {}", counted(size_of(outside), "station"),
                                 list_names(network_.station_names, outside)));
  spread_homes(problem, home);
  distribute(home, std::vector<bool>(home.size()), size_of(polygons));
}

/// A series goes to the home of its station. Anything else follows an end that is no separator, and then the end with
/// fewer observations, so that a reference station's baselines do not make junctions of all their ends.
void Split::distribute(std::span<const Index> home, const std::vector<bool>& is_separator, Index blocks) {
  LargeVector<Index> degree(home.size());
  for (const Observation& own : network_.observations)
    network_.for_stations(own, [&](Index station) { ++degree[station]; });
  const auto block_of = [&](const Observation& own) {
    Index leader = own.from;
    network_.for_stations(own, [&](Index station) {
      const auto rank = [&](Index end) { return std::pair(static_cast<bool>(is_separator[end]), degree[end]); };
      if (own.series == kNone && rank(station) < rank(leader)) leader = station;
    });
    return leader == kNone ? 0 : std::max(home[leader], 0);
  };
  DisjointSets units = units_of(network_);
  observations_ = gather_lists<Index>(blocks, [&](const auto& add) {
    for (Index index = 0; index < problem_.observation_count(); ++index)
      add(block_of(network_.observations[units.find(index)]), index);
  });
  for (Index block = 0; block < blocks; ++block) {
    if (std::ranges::none_of(observations_[block], [&](Index index) { return problem_.uses(index); })) {
      throw InputError(fmt::format("block {} would have no observations", block + 1));
    }
  }
  count_sharers();
}

void Split::count_sharers() {
  station_sharers_.resize(network_.stations.size());
  parameter_sharers_.resize(network_.parameters.size());
  last_block_.resize(network_.stations.size());
  for (Index block = 0; block < block_count(); ++block) {
    const auto [stations, parameters] = members_of(block);
    for (const Index parameter : parameters) ++parameter_sharers_[parameter];
    for (const Index station : stations) {
      ++station_sharers_[station];
      last_block_[station] = block;
    }
  }
  for (const Station& station : network_.stations) kept_.push_back(station.datum != 0);
  for (const auto& [from, to] : network_.pairs) {
    if (last_block_[from] != last_block_[to] || station_sharers_[from] + station_sharers_[to] > 2)
      kept_[from] = kept_[to] = true;
  }
}

/// Contributions go to the first block.
Split::Members Split::members_of(Index block) const {
  Members members;
  for (const Index index : observations_[block]) {
    network_.for_stations(network_.observations[index], [&](Index station) { members.stations.push_back(station); });
    network_.for_parameters(network_.observations[index],
                            [&](Index parameter) { members.parameters.push_back(parameter); });
  }
  for (std::size_t index = 0; block == 0 && index < network_.contributions.size(); ++index) {
    for (const auto& [station, axis, parameter] : network_.contributions[index].unknowns) {
      if (station == kNone) members.parameters.push_back(parameter);
      if (station != kNone) members.stations.push_back(station);
    }
  }
  sort_distinct(members.stations);
  sort_distinct(members.parameters);
  return members;
}

Index Split::junction_count() const {
  return size_of(problem_.stations_where([&](Index station) {
    const Station& own = network_.stations[station];
    return own.fixed != own.known && (station_sharers_[station] > 1 || kept_[station] || own.outer > 0);
  }));
}

Network Split::block(Index number) const {
  NetworkBuilder builder;
  builder.set_surface(network_.ellipsoid);
  builder.set_axes(network_.axes, network_.sense);
  Network& part = builder.network();
  part.title =
      fmt::format("Block {} of {}{}{}", number + 1, block_count(), network_.title.empty() ? "" : ": ", network_.title);
  part.angle_unit = network_.angle_unit;
  part.wishes = {.a_priori = network_.wishes.a_priori, .confidence = network_.wishes.confidence};
  Copier copier(network_, builder);
  auto [stations, parameters] = members_of(number);
  for (Index station = 0; number == 0 && station < problem_.station_count(); ++station) {
    if (station_sharers_[station] == 0) stations.push_back(station);
  }
  for (const auto& [from, to] : network_.pairs) {
    if (last_block_[from] == number) stations.insert(stations.end(), {from, to});
  }
  const LargeVector<Axes> observed = problem_.observed_axes();
  sort_distinct(stations);
  for (const Index station : stations) {
    Station own = network_.stations[station];
    const bool moves = (observed[station] & ~own.fixed) != 0 || (own.geocentric_axes && own.fixed != kAllAxes);
    own.outer =
        moves || own.fixed == 0 ? outer_for(kept_[station] ? kAlwaysOuter : own.outer, station_sharers_[station]) : 0;
    builder.declare(copier.station(station), own);
    if (!network_.geoid.empty()) builder.set_geoid(copier.station(station), network_.geoid[station]);
    if (network_.descriptions.contains(station))
      part.descriptions[copier.station(station)] = network_.descriptions.at(station);
  }
  for (const Index parameter : parameters) {
    Parameter own = network_.parameters[parameter];
    own.outer = own.fixed ? 0 : outer_for(own.outer, parameter_sharers_[parameter]);
    builder.declare(copier.parameter(parameter), own);
  }
  for (const Index index : observations_[number]) copier.copy(index, problem_.uses(index));
  for (std::size_t index = 0; number == 0 && index < network_.contributions.size(); ++index)
    copier.copy(network_.contributions[index]);
  for (const auto& [from, to] : network_.pairs) {
    if (last_block_[from] == number) part.pairs.emplace_back(copier.station(from), copier.station(to));
  }
  return builder.finish();
}

}  // namespace struve
