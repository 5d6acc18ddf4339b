#include "solver/classic/split.hpp"

#include <fmt/core.h>

#include "partition/helmert_plan.hpp"
#include "solver/adjust/solution.hpp"
#include "solver/adjust/start.hpp"
#include "solver/network/copier.hpp"
#include "solver/quality/plausibility.hpp"
#include "support/disjoint_sets.hpp"
#include "support/resources.hpp"
#include "support/scatter.hpp"

namespace struve {
namespace {

Start prepared(const Job& job) {
  check_sense_at_start(job);
  Start start = prepare_start(job);
  if (std::isfinite(job.tolerance()))
    job.recorder.warn("blocks reject only by --reject-outliers, so the input's tolerance is dropped");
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
  auto layout = std::make_unique<const Layout>(job, start_.selection, start_.census, start_.estimate, false);
  job.make_room(Count{48} * layout->plan.node_count(), "split this network");
  freedom_ = judge_freedom(job, start_, *layout);
  const HelmertPlan plan = helmert_plan(layout->plan, blocks);
  if (plan.tree.leaf_count < blocks)
    throw InputError(fmt::format("the network is too small or too dense for {} blocks; it falls into {} at most",
                                 blocks, plan.tree.leaf_count));
  LargeVector<Index> home(job.station_count(), kNone);
  std::vector<bool> is_separator(home.size(), true);
  for (Index station = 0; station < job.station_count(); ++station) {
    const Index at = layout->unknowns.stations[station].at;
    if (at == kNone || plan.block_at[at] >= blocks) continue;
    home[station] = plan.block_at[at];
    is_separator[station] = false;
  }
  layout.reset();
  spread_homes(job, home);
  distribute(home, is_separator, blocks);
}

Split::Split(const Job& job, std::span<const Polygon> polygons)
    : job_(job), start_(prepared(job)), network_(job.network) {
  freedom_ = judge_freedom(job, start_, Layout(job, start_.selection, start_.census, start_.estimate, false));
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
  const Count count = job_.observation_count();
  const Count lists = 4 * (count + std::ssize(network_.series_station)) + Count{16} * job_.station_count();
  if (place_for_triangles(count * Count{sizeof(Record)}, job_.options.factor) != nullptr) job_.spill();
  const auto sorting = [&] {
    return network_.observations.is_on_disk()
               ? thread_count() * Scatter<Record>::workspace_bytes(job_.observation_count())
               : count * Count{sizeof(Record)};
  };
  job_.make_room(lists + count * 4 + sorting(), "split this network");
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
  LargeVector<Index> owners(count);
  std::vector<bool> is_used(blocks);
  first_record_.resize(blocks + 1);
  network_.observations.for_each(0, job_.observation_count(), [&](Index index, const Observation& own) {
    const Index first = units.find(index);
    const Index block = owners[index] = first == index ? block_of(own) : owners[first];
    ++first_record_[block + 1];
    if (start_.selection.uses(index)) is_used[block] = true;
  });
  if (const auto idle = std::ranges::find(is_used, false); idle != is_used.end())
    throw InputError(fmt::format("block {} would have no observations", idle - is_used.begin() + 1));
  const Index largest = std::ranges::max(first_record_);
  std::partial_sum(first_record_.begin(), first_record_.end(), first_record_.begin());

  std::vector<Index> places = first_record_;
  Scatter<Record> sorted(job_.observation_count(),
                         network_.observations.is_on_disk() ? &job_.options.factor.scratch : nullptr);
  const int thread = thread_index();
  network_.observations.for_each(0, job_.observation_count(), [&](Index index, const Observation& own) {
    sorted.put(thread, places[owners[index]]++, {own, index, kNone});
  });
  owners = {};
  units = DisjointSets(0);
  records_ = std::move(sorted).finish();

  constexpr Count kBytesOfCopy = 300;  // an observation with its key and its share of the stations
  constexpr Count kWriters = 12 * kMebibyte;
  network_.station_names.restore();
  job_.make_room(kBytesOfCopy * largest + Count{8} * job_.station_count() + kWriters, "write blocks so large");
  network_.station_names.restore();
  count_sharers();
  keep_for_last_join();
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
    junctions_.push_back(stations);
    station_counts_.push_back(size_of(stations));
    for (const Index parameter : parameters) ++parameter_sharers_[parameter];
    for (const Index station : stations) {
      ++station_sharers_[station];
      last_block_[station] = block;
    }
  }
}

void Split::keep_for_last_join() {
  // A join by hand needs the datum stations. The cycles of `make` do without, which is better if they are many.
  constexpr Count kMostKeptDatum = 500;
  const bool keeps_datum = std::ranges::count_if(network_.stations, &Station::datum) <= kMostKeptDatum;
  for (const Station& station : network_.stations) kept_.push_back(keeps_datum && station.datum != 0);
  for (const auto& [from, to] : network_.pairs) {
    if (last_block_[from] != last_block_[to] || station_sharers_[from] + station_sharers_[to] > 2)
      kept_[from] = kept_[to] = true;
  }
  for (std::vector<Index>& stations : junctions_) {
    std::erase_if(stations, [&](Index station) {
      return station_sharers_[station] < 2 && !kept_[station] && network_.stations[station].outer == 0;
    });
    stations.shrink_to_fit();
  }
}

/// About twice the measured peaks, since a step that outgrows what it asked of Slurm is killed.
std::vector<Count> Split::forecast_memory(const BlockTree& tree) const {
  constexpr Count kProgram = 96 * kMebibyte;  // with PROJ
  const auto width = [&](Index station) {
    return std::popcount<unsigned>(start_.census.observed(station) & ~network_.stations[station].fixed & kAllAxes);
  };
  const Count parameters = std::ranges::count_if(parameter_sharers_, [](Index sharers) { return sharers > 1; }) +
                           2 * std::ssize(freedom_.holds);
  std::vector<std::map<Index, Index>> sharers(tree.blocks.size());
  std::vector<std::vector<Count>> parts(tree.blocks.size());  // their outer unknowns
  std::vector<Count> bytes;
  for (Index block = 0; block < size_of(tree.blocks); ++block) {
    const Index parent = tree.blocks[block].parent;
    for (Index own = 0; block < tree.leaf_count && own < size_of(junctions_[block]); ++own)
      sharers[block][junctions_[block][own]] = 1;
    Count all = parameters;
    Count outer = parameters;
    for (const auto& [station, count] : std::exchange(sharers[block], {})) {
      all += width(station);
      const bool stays = block < tree.leaf_count || count < station_sharers_[station] || kept_[station];
      if (!stays || parent == kNone) continue;
      outer += width(station);
      sharers[parent][station] += count;
    }
    if (parent != kNone) parts[parent].push_back(outer);
    Count own = kProgram;
    if (block < tree.leaf_count) {
      Count correlations = 0;
      for_observations(block, [&](Index index, const Observation& observation) {
        if (observation.correlated) correlations += network_.correlated[network_.group_of(index)].count;
      });
      const Count stations = station_counts_[block];
      own += Count{400} * (first_record_[block + 1] - first_record_[block]) + 60 * correlations +
             stations * (1000 + 150 * std::ssize(freedom_.holds) + 100 * std::bit_width<std::uint64_t>(stations)) +
             36 * outer * outer;
    } else {
      // Many parts make a sparse sum, whose largest front grows as the side of their mosaic does.
      const double side = std::sqrt(parts[block].size()) * static_cast<double>(std::ranges::max(parts[block]));
      const Count front = std::min(all, static_cast<Count>(side));
      for (const Count part : parts[block]) own += 10 * part * part + 1000 * part;
      own += 14 * front * front + 16 * outer * outer;
    }
    bytes.push_back(own);
  }
  return bytes;
}

/// Contributions go to the first block.
Split::Members Split::members_of(Index block) const {
  Members members;
  for_observations(block, [&](Index /*index*/, const Observation& own) {
    network_.for_stations(own, [&](Index station) { members.stations.push_back(station); });
    network_.for_parameters(own, [&](Index parameter) { members.parameters.push_back(parameter); });
  });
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
  part.wishes = {.a_priori = network_.wishes.a_priori,
                 .confidence = network_.wishes.confidence,
                 .gnss_components = network_.wishes.gnss_components};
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
  for_observations(number,
                   [&](Index index, const Observation& own) { copier.copy(index, own, start_.selection.uses(index)); });
  for (std::size_t index = 0; number == 0 && index < network_.contributions.size(); ++index)
    copier.copy(network_.contributions[index]);
  for (const auto& [from, to] : network_.pairs) {
    if (last_block_[from] == number) part.pairs.emplace_back(copier.station(from), copier.station(to));
  }
  return builder.finish();
}

}  // namespace struve
