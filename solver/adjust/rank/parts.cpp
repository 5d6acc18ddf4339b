#include "solver/adjust/rank/parts.hpp"

#include "support/disjoint_sets.hpp"

namespace struve {
namespace {

template <class Visit>
void for_halves(Index station, unsigned axes, const Visit& visit) {
  if ((axes & kHorizontal) != 0) visit(2 * station);
  if ((axes & kVertical) != 0) visit(2 * station + 1);
}

}  // namespace

Parts::Parts(const Job& job, const Selection& selection, const Unknowns& unknowns)
    : network(job.network),
      of_half(2 * network.stations.size(), kNone),
      of_series(network.series_station.size(), kNone),
      of_parameter(network.parameters.size(), kNone) {
  LargeVector<Axes> free(job.station_count());  // small enough to stay in cache
  for (Index station = 0; station < job.station_count(); ++station) {
    const Unknowns::StationSlot& slot = unknowns.stations[station];
    free[station] = slot.geocentric && slot.free != 0 ? kAllAxes : slot.free;
  }
  DisjointSets sets(size_of(of_half));
  std::vector<std::pair<Index, Index>> parameter_uses;
  network.observations.for_each(0, job.observation_count(), [&](Index index, const Observation& observation) {
    if (!selection.takes_part(index)) return;
    Index own = kNone;
    Index& first = observation.series == kNone ? own : of_series[observation.series];
    network.for_stations(observation, [&](Index station) {
      for_halves(station, axes_of(network, observation) & free[station], [&](Index half) {
        if (first == kNone) first = half;
        if (first != half) sets.join(first, half);
      });
    });
    network.for_parameters(observation, [&](Index parameter) {
      Index& user = of_parameter[parameter];
      if (user == kNone) user = first == kNone ? kShared : first;
      if (user >= 0 && (first == kNone || sets.find(user) != sets.find(first)))
        parameter_uses.emplace_back(parameter, first);
    });
  });
  for (const Contribution& contribution : network.contributions) {
    const auto half_of = [&](const Unknown& unknown) {
      return unknown.station == kNone || !unknowns.has(unknown) ? kNone : 2 * unknown.station + unknown.axis / kUp;
    };
    for (const auto& [row, column, value] : contribution.entries) {
      const auto [low, high] =
          std::minmax({half_of(contribution.unknowns[row]), half_of(contribution.unknowns[column])});
      const Index parameter = std::max(contribution.unknowns[row].parameter, contribution.unknowns[column].parameter);
      if (value == 0 || high == kNone) continue;
      if (low != kNone) sets.join(low, high);
      if (parameter == kNone) continue;
      if (of_parameter[parameter] == kNone) of_parameter[parameter] = high;
      parameter_uses.emplace_back(parameter, high);
    }
  }
  for (Index station = 0; station < job.station_count(); ++station) {
    if (unknowns.stations[station].geocentric) sets.join(2 * station, 2 * station + 1);
    for_halves(station, free[station], [&](Index half) {
      const Index root = sets.find(half);
      of_half[half] = root == half ? count++ : of_half[root];
    });
  }
  for (LargeVector<Index>* halves : {&of_series, &of_parameter}) {
    for (Index& half : *halves) half = half < 0 ? half : of_half[half];
  }
  for (const auto& [parameter, half] : parameter_uses) {
    if (half == kNone || of_parameter[parameter] != of_half[half]) of_parameter[parameter] = kShared;
  }
  stations = gather_lists<Index>(count, [&](const auto& add) {
    for (Index station = 0; station < job.station_count(); ++station) {
      const Index horizontal = of(station, kNorth);
      if (horizontal != kNone) add(horizontal, station);
      if (const Index vertical = of(station, kUp); vertical != kNone && vertical != horizontal) add(vertical, station);
    }
  });
}

Index Parts::of(const Observation& observation) const {
  if (observation.series != kNone) return of_series[observation.series];
  Index found = kNone;
  network.for_stations(observation, [&](Index station) {
    for_halves(station, axes_of(network, observation), [&](Index half) { found = std::max(found, of_half[half]); });
  });
  return found;
}

}  // namespace struve
