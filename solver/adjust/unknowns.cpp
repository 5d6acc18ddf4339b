#include "solver/adjust/unknowns.hpp"

#include <fmt/core.h>

#include "support/parallel.hpp"

namespace struve {
namespace {

bool is_mapped(const Estimate& estimate, Index station) {
  return (estimate.known[station] & kHorizontal) == kHorizontal;
}

/// Marks the series and parameters that are in use with node 0.
void mark_used(const Problem& problem, Unknowns& unknowns) {
  const Network& network = problem.network;
  unknowns.series.resize(network.series_station.size(), {});
  unknowns.parameters.resize(network.parameters.size(), kNone);
  const auto mark = [&](Index parameter) {
    if (parameter != kNone && !network.parameters[parameter].fixed) unknowns.parameters[parameter] = 0;
  };
  for (Index index = 0; index < problem.observation_count(); ++index) {
    if (!problem.uses(index)) continue;
    const Observation& observation = network.observations[index];
    if (observation.series != kNone) unknowns.series[observation.series].at = 0;
    network.for_parameters(observation, mark);
  }
  for (const Contribution& contribution : network.contributions) {
    for (const Unknown& unknown : contribution.unknowns) mark(unknown.parameter);
  }
}

/// The later neighbours that a range of observations gives each node, as (node, neighbour).
LargeVector<std::array<Index, 2>> edges_of(const Problem& problem, const Unknowns& unknowns, Index first, Index last) {
  const Network& network = problem.network;
  LargeVector<std::array<Index, 2>> edges;
  std::vector<Index> nodes;
  for (Index index = first; index < last; ++index) {
    if (index + 16 < last && network.observations[index + 16].to != kNone) {
      prefetch(&unknowns.stations[network.observations[index + 16].to]);
    }
    const auto [start, end] = network.correlated_range(index);
    if (start != index) continue;
    nodes.clear();
    for (Index member = index; member < end; ++member) {
      if (problem.uses(member))
        unknowns.for_nodes(network, network.observations[member], [&](Index at) { nodes.push_back(at); });
    }
    if (end > index + 1) sort_distinct(nodes);
    for (std::size_t one = 1; one < nodes.size(); ++one) {
      for (std::size_t other = 0; other < one; ++other) edges.push_back({nodes[one], nodes[other]});
    }
    index = end - 1;
  }
  return edges;
}

Graph graph_of(const Problem& problem, const Unknowns& unknowns, Index node_count) {
  const auto pieces = parallel_pieces(problem.observation_count(), 1 << 19, [&](Index first, Index last) {
    return edges_of(problem, unknowns, first, last);
  });
  const auto node_of = [&](const Unknown& unknown) {
    return unknown.station == kNone ? unknowns.parameters[unknown.parameter] : unknowns.stations[unknown.station].at;
  };
  return make_graph(node_count, [&](const auto& join) {
    for (const auto& edges : pieces) {
      for (const auto& [first, second] : edges) join(first, second);
    }
    for (const Contribution& contribution : problem.network.contributions) {
      for (const Contribution::Entry& entry : contribution.entries) {
        const Index first = node_of(contribution.unknowns[entry.row]);
        const Index second = node_of(contribution.unknowns[entry.column]);
        if (first != kNone && second != kNone) join(first, second);
      }
    }
  });
}

}  // namespace

LargeVector<MapPoint> map_of(const Estimate& estimate) {
  const Index count = size_of(estimate.known);
  Vector3 middle{};
  Index mapped = 0;
  for (Index station = 0; station < count; ++station) {
    if (is_mapped(estimate, station)) middle = middle + (1.0 / ++mapped) * (estimate.cartesian(station) - middle);
  }
  const Ellipsoid* ellipsoid = estimate.ellipsoid();
  const LocalFrame centre = ellipsoid != nullptr ? ellipsoid->frame_at(ellipsoid->geographic(middle)) : LocalFrame{};
  LargeVector<MapPoint> map(count);
  parallel_for(count, [&](Index station) {
    if (!is_mapped(estimate, station)) return;
    Vector3 flat = estimate.position(station) - middle;
    if (ellipsoid != nullptr) {
      const Vector3 normal = centre.to_local(estimate.frame(station).up());
      flat = 2 * centre.prime_radius / (1.000001 + normal[kUp]) * normal;
    }
    map[station] = {static_cast<float>(std::clamp(flat[kEast], -1e15, 1e15)),
                    static_cast<float>(std::clamp(flat[kNorth], -1e15, 1e15))};
  });
  return map;
}

BlockGraph Unknowns::lay_out(const Problem& problem, bool keep_outer) {
  const Network& network = problem.network;
  mark_used(problem, *this);
  const LargeVector<Axes> observed = problem.observed_axes();
  const LargeVector<MapPoint> map = map_of(problem.estimate);
  const LargeVector<Index> order = order_along_curve(map);

  BlockGraph blocks;
  const auto add_node = [&](Index width, OuterLevels outer) {
    if (keep_outer && outer > 0) blocks.outer.push_back(size_of(blocks.width));
    blocks.width.push_back(static_cast<std::uint8_t>(width));
    return size_of(blocks.width) - 1;
  };
  stations.resize(problem.station_count());
  parallel_for(problem.station_count(), [&](Index station) {
    const Station& own = network.stations[station];
    const Axes axes = own.geocentric_axes && observed[station] != 0 ? kAllAxes : observed[station];
    stations[station] = {
        .free = static_cast<Axes>(axes & ~own.fixed), .observed = axes, .geocentric = own.geocentric_axes};
  });
  for (const Index station : order) {
    if (stations[station].free == 0) continue;
    stations[station].at = add_node(stations[station].coordinates(), keep_outer ? network.stations[station].outer : 0);
    blocks.map.push_back(map[station]);
  }
  for (Index index = 0; index < size_of(series); ++index) {
    if (series[index].at == kNone) continue;
    const Index station = network.series_station[index];
    Index node = stations[station].at;
    if (node == kNone || blocks.width[node] == kWidestNode || (keep_outer && network.stations[station].outer > 0)) {
      node = add_node(0, 0);
      blocks.map.push_back(map[station]);
    }
    series[index] = {.at = node, .within = blocks.width[node]++};
  }
  blocks.first_unmapped = size_of(blocks.map);
  for (Index index = 0; index < size_of(parameters); ++index) {
    if (parameters[index] != kNone) parameters[index] = add_node(1, network.parameters[index].outer);
  }
  blocks.map.resize(blocks.width.size());
  const auto unmapped = problem.stations_where(
      [&](Index station) { return observed[station] != 0 && !is_mapped(problem.estimate, station); });
  if (size_of(unmapped) > blocks.first_unmapped / 100) blocks.map = {};
  blocks.graph = graph_of(problem, *this, size_of(blocks.width));
  return blocks;
}

void Unknowns::adopt(const EliminationPlan& adopted) {
  plan = &adopted;
  const auto renumber = [&](auto& slots) {
    parallel_for(size_of(slots), [&](Index index) {
      if (slots[index].at == kNone) return;
      slots[index].at = adopted.position[slots[index].at];
      slots[index].width = static_cast<std::uint8_t>(adopted.width(slots[index].at));
    });
  };
  renumber(stations);
  renumber(series);
  for (Index& at : parameters) {
    if (at != kNone) at = adopted.position[at];
  }
}

LargeVector<std::uint8_t> Unknowns::coordinate_counts() const {
  LargeVector<std::uint8_t> counts(plan->node_count());
  for (const StationSlot& slot : stations) {
    if (slot.at != kNone) counts[slot.at] = static_cast<std::uint8_t>(slot.coordinates());
  }
  return counts;
}

std::vector<Unknown> Unknowns::catalogue(const Network& network) const {
  std::vector<Unknown> all(plan->unknown_count());
  const auto enter = [&](Index unknown, const Unknown& meaning) {
    if (unknown != kNone) all[unknown] = meaning;
  };
  for (Index station = 0; station < size_of(stations); ++station) {
    for (int axis = 0; axis < 3; ++axis) enter(of_station(station, axis), {station, axis});
  }
  for (Index index = 0; index < size_of(series); ++index)
    enter(of_series(index), {network.series_station[index], kNone});
  for (Index index = 0; index < size_of(parameters); ++index) enter(of_parameter(index), {.parameter = index});
  return all;
}

std::string describe_unknown(const Network& network, const Unknown& unknown) {
  if (unknown.axis != kNone) return network.describe(unknown);
  return fmt::format("the orientation of a series at {}", network.station_names[unknown.station]);
}

}  // namespace struve
