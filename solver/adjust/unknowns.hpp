#pragma once

#include "solver/adjust/census.hpp"

namespace struve {

/// The most unknowns in a node. Further series at a station get nodes of their own.
inline constexpr Index kWidestNode = 6;

/// Where each coordinate, orientation and parameter is among the unknowns. A station's node holds its free coordinates
/// and then the orientations of the series observed there: eliminating those first would join all their targets.
struct Unknowns {
  struct StationSlot {
    Index at = kNone;  ///< the node's position; kNone if the station has no free coordinate
    std::uint8_t width = 0;
    Axes free = 0;
    Axes observed = 0;
    bool geocentric = false;

    [[nodiscard]] Index within(int axis) const { return count(free & (axis_bit(axis) - 1)); }
    [[nodiscard]] Index coordinates() const { return count(free); }
    static Index count(int axes) { return (axes & 1) + (axes >> 1 & 1) + (axes >> 2); }
  };
  struct SeriesSlot {
    Index at = kNone;
    std::uint8_t width = 0;
    std::uint8_t within = 0;
  };

  /// Numbers the nodes along the map, and returns them as a graph that has no edges yet. Until adopt(), `at` holds
  /// these numbers.
  BlockGraph number_nodes(const Job& job, const Selection& selection, const Census& census, const Estimate& estimate);
  void adopt(const EliminationPlan& adopted);

  /// These give kNone for what is not unknown.
  [[nodiscard]] Index of_station(Index station, int axis) const {
    const StationSlot& slot = stations[station];
    return has_axis(slot.free, axis) ? plan->first_unknown[slot.at] + slot.within(axis) : kNone;
  }
  [[nodiscard]] Index of_series(Index index) const {
    return series[index].at == kNone ? kNone : plan->first_unknown[series[index].at] + series[index].within;
  }
  [[nodiscard]] Index of_parameter(Index index) const {
    return parameters[index] == kNone ? kNone : plan->first_unknown[parameters[index]];
  }
  [[nodiscard]] bool has(const Unknown& unknown) const {
    return unknown.station == kNone ? parameters[unknown.parameter] != kNone
                                    : has_axis(stations[unknown.station].free, unknown.axis);
  }
  [[nodiscard]] Index node_of(const Unknown& unknown) const {
    return unknown.station == kNone ? parameters[unknown.parameter] : stations[unknown.station].at;
  }
  [[nodiscard]] Index of(const Unknown& unknown) const {
    return unknown.station == kNone ? of_parameter(unknown.parameter) : of_station(unknown.station, unknown.axis);
  }
  /// A station's part of a vector of unknowns.
  [[nodiscard]] Vector3 shift_of(Index station, std::span<const double> vector) const {
    const StationSlot& slot = stations[station];
    Vector3 shift{};
    for (int axis = 0; axis < 3; ++axis) {
      if (has_axis(slot.free, axis)) shift[axis] = vector[plan->first_unknown[slot.at] + slot.within(axis)];
    }
    return shift;
  }
  /// Adds a gradient by a station's north, east and up to a function of the unknowns.
  void add_terms(LinearFunction& function, const Estimate& estimate, Index station, const Vector3& gradient) const;

  /// Moves the estimate by a multiple of a vector of unknowns.
  void advance(Estimate& estimate, std::span<const double> step, double multiple) const;

  /// What each unknown is. An orientation has its series' station and the axis kNone.
  [[nodiscard]] std::vector<Unknown> catalogue(const Network& network) const;

  /// Calls `visit(at)` for the nodes of an observation; one may come twice.
  template <class Visit>
  void for_nodes(const Network& network, const Observation& observation, const Visit& visit) const {
    const auto offer = [&](Index at) {
      if (at != kNone) visit(at);
    };
    network.for_stations(observation, [&](Index station) { offer(stations[station].at); });
    if (observation.series != kNone && series[observation.series].at != stations[observation.from].at) {
      offer(series[observation.series].at);
    }
    network.for_parameters(observation, [&](Index parameter) { offer(parameters[parameter]); });
  }

  LargeVector<StationSlot> stations;
  LargeVector<SeriesSlot> series;
  LargeVector<Index> parameters;
  const EliminationPlan* plan = nullptr;
};

/// "station 17 north", "the orientation of a series at 17".
std::string describe_unknown(const Network& network, const Unknown& unknown);

/// The stations on a flat map in metres: east as x and north as y, stereographic about the middle on an ellipsoid.
LargeVector<MapPoint> map_of(const Estimate& estimate);

}  // namespace struve
