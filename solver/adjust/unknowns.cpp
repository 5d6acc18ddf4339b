#include "solver/adjust/unknowns.hpp"

#include <fmt/core.h>

namespace struve {
namespace {

/// So few parameters cost little as dense rows. More are ordered with the stations that use them.
constexpr Index kMostLastParameters = 200;

bool is_mapped(const Estimate& estimate, Index station) {
  return (estimate.known[station] & kHorizontal) == kHorizontal;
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

BlockGraph Unknowns::number_nodes(const Job& job, const Selection& selection, const Census& census,
                                  const Estimate& estimate) {
  const Network& network = job.network;
  const LargeVector<MapPoint> map = map_of(estimate);
  const auto is_outer = [&](OuterLevels levels) { return selection.roles == Roles::outer_junctions && levels > 0; };
  BlockGraph blocks;
  Index unmapped = 0;
  const auto add_node = [&](Index width, bool outer, Index station) {
    if (outer) blocks.outer.push_back(size_of(blocks.width));
    blocks.width.push_back(static_cast<std::uint8_t>(width));
    blocks.map.push_back(station == kNone ? MapPoint{} : map[station]);
    if (station == kNone || !is_mapped(estimate, station)) ++unmapped;
    return size_of(blocks.width) - 1;
  };

  stations.resize(job.station_count());
  parallel_for(job.station_count(), [&](Index station) {
    const Station& own = network.stations[station];
    const Axes axes = own.geocentric_axes && census.observed(station) != 0 ? kAllAxes : census.observed(station);
    stations[station] = {.free = static_cast<Axes>(axes & ~selection.fixed_axes(own)),
                         .observed = axes,
                         .geocentric = own.geocentric_axes};
  });
  const bool any_outer = selection.roles == Roles::outer_junctions;
  const auto is_outer_station = [&](Index station) { return any_outer && is_outer(network.stations[station].outer); };
  for (const Index station : order_along_curve(map)) {
    if (stations[station].free != 0)
      stations[station].at = add_node(stations[station].coordinates(), is_outer_station(station), station);
  }

  series.resize(census.series.size(), {});
  for (Index index = 0; index < size_of(series); ++index) {
    if (census.series[index].size == 0) continue;
    const Index station = network.series_station[index];
    Index node = stations[station].at;
    if (node == kNone || blocks.width[node] == kWidestNode || is_outer_station(station))
      node = add_node(0, false, station);
    series[index] = {.at = node, .within = blocks.width[node]++};
  }

  parameters.resize(network.parameters.size(), kNone);
  const auto is_unknown = [&](Index index) {
    return census.parameters[index].used && !selection.is_fixed(network.parameters[index]);
  };
  Index unknown_count = 0;
  for (Index index = 0; index < size_of(parameters); ++index) unknown_count += is_unknown(index) ? 1 : 0;
  const bool go_last = unknown_count <= kMostLastParameters && !blocks.width.empty();
  const Index unmapped_stations = unmapped;
  for (Index index = 0; index < size_of(parameters); ++index) {
    if (!is_unknown(index)) continue;
    const bool outer = is_outer(network.parameters[index].outer);
    parameters[index] = add_node(1, outer, census.parameters[index].station);
    if (go_last && !outer) blocks.last.push_back(parameters[index]);
  }
  if ((go_last ? unmapped_stations : unmapped) > size_of(blocks.width) / 100) blocks.map = {};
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

void Unknowns::add_terms(LinearFunction& function, const Estimate& estimate, Index station,
                         const Vector3& gradient) const {
  const Vector3 own = stations[station].geocentric ? estimate.frame(station).to_geocentric(gradient) : gradient;
  for (int axis = 0; axis < 3; ++axis) {
    const Index unknown = of_station(station, axis);
    if (unknown != kNone && own[axis] != 0) function.push_back({unknown, own[axis]});
  }
}

void Unknowns::advance(Estimate& estimate, std::span<const double> step, double multiple) const {
  parallel_for(size_of(stations), [&](Index station) {
    if (stations[station].free != 0) estimate.move(station, multiple * shift_of(station, step));
  });
  parallel_for(size_of(series), [&](Index index) {
    if (const Index unknown = of_series(index); unknown != kNone)
      estimate.orientations[index] += multiple * step[unknown];
  });
  for (Index index = 0; index < size_of(parameters); ++index) {
    if (const Index unknown = of_parameter(index); unknown != kNone)
      estimate.parameters[index] += multiple * step[unknown];
  }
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
