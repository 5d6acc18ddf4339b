#include "solver/classic/split.hpp"

#include <fmt/core.h>

#include "partition/helmert_plan.hpp"
#include "solver/adjust/solution.hpp"
#include "solver/adjust/start.hpp"
#include "solver/network/copier.hpp"
#include "support/disjoint_sets.hpp"

namespace struve {
namespace {

Start prepared(const Job& job) {
  // The blocks take their observations in no order.
  job.make_room(job.network.observations.is_on_disk() ? job.network.observations.bytes() : 0, "split this network");
  Start start = prepare_start(job);
  if (std::isfinite(job.tolerance())) job.recorder.warn("blocks reject nothing, so the input's tolerance is dropped");
  job.warn_of("cannot be determined, so their observations are marked as ignored",
              job.stations_where([&](Index station) { return start.selection.fate[station].is_left_out(); }));
  return start;
}

/// Gives each station without a home that of a neighbour, nearest first.
void spread_homes(const Job& job, LargeVector<Index>& home) {
  for (bool changed = true; changed;) {
    const LargeVector<Index> before = home;
    for (const Observation& own : job.network.observations) {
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

Split::Split(const Job& job, Index blocks) : job_(job), start_(prepared(job)), network_(job.network) {
  if (network_.stations.empty()) throw InputError("a network without stations cannot be split");
  const Layout layout(job, start_.selection, start_.census, start_.estimate, false);
  const HelmertPlan plan = helmert_plan(layout.plan, blocks);
  if (plan.tree.leaf_count < blocks)
    throw InputError(fmt::format("the network is too small or too dense for {} blocks; it falls into {} at most",
                                 blocks, plan.tree.leaf_count));
  LargeVector<Index> home(job.station_count(), kNone);
  std::vector<bool> is_separator(home.size(), true);
  for (Index station = 0; station < job.station_count(); ++station) {
    const Index at = layout.unknowns.stations[station].at;
    if (at == kNone || plan.block_at[at] >= blocks) continue;
    home[station] = plan.block_at[at];
    is_separator[station] = false;
  }
  spread_homes(job, home);
  distribute(home, is_separator, blocks);
}

Split::Split(const Job& job, std::span<const Polygon> polygons)
    : job_(job), start_(prepared(job)), network_(job.network) {
  LargeVector<Index> home(job.station_count(), kNone);
  const auto is_placed = [&](Index station) { return (placed(station).known & kHorizontal) == kHorizontal; };
  parallel_for(job.station_count(), [&](Index station) {
    const auto [north, east, up] = placed(station).given;
    for (Index block = size_of(polygons) - 1; block >= 0 && is_placed(station); --block) {
      for (const double turns : {0, -1, 1}) {
        if ((turns == 0 || network_.ellipsoid) && polygons[block].contains(north, east + 2 * kPi * turns))
          home[station] = block;
      }
    }
  });

  const std::vector<Index> outside = job.stations_where([&](Index station) {
    return start_.census.observed(station) != 0 && is_placed(station) && home[station] == kNone;
  });
  if (!outside.empty())
    throw InputError(fmt::format("no polygon holds {}: {}", counted(size_of(outside), "station"),
                                 list_names(network_.station_names, outside)));
  spread_homes(job, home);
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
  network_.observations.move_to_memory();
  network_.station_names.restore();
  DisjointSets units = units_of(network_);
  observations_ = gather_lists<Index>(blocks, [&](const auto& add) {
    for (Index index = 0; index < job_.observation_count(); ++index)
      add(block_of(network_.observations[units.find(index)]), index);
  });
  for (Index block = 0; block < blocks; ++block) {
    if (std::ranges::none_of(observations_[block], [&](Index index) { return start_.selection.uses(index); })) {
      throw InputError(fmt::format("block {} would have no observations", block + 1));
    }
  }
  count_sharers();
}

Station Split::placed(Index station) const {
  Station own = network_.stations[station];
  own.given = start_.estimate.origin(station);
  own.known = start_.estimate.known[station];
  return own;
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
  return size_of(job_.stations_where([&](Index station) {
    const Station own = placed(station);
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
  for (Index station = 0; number == 0 && station < job_.station_count(); ++station) {
    if (station_sharers_[station] == 0) stations.push_back(station);
  }
  for (const auto& [from, to] : network_.pairs) {
    if (last_block_[from] == number) stations.insert(stations.end(), {from, to});
  }

  sort_distinct(stations);
  for (const Index station : stations) {
    Station own = placed(station);
    const bool moves =
        (start_.census.observed(station) & ~own.fixed) != 0 || (own.geocentric_axes && own.fixed != kAllAxes);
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
  for (const Index index : observations_[number]) copier.copy(index, start_.selection.uses(index));
  for (std::size_t index = 0; number == 0 && index < network_.contributions.size(); ++index)
    copier.copy(network_.contributions[index]);
  for (const auto& [from, to] : network_.pairs) {
    if (last_block_[from] == number) part.pairs.emplace_back(copier.station(from), copier.station(to));
  }
  return builder.finish();
}

}  // namespace struve
