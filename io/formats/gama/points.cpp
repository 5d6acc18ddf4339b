#include "io/formats/gama/points.hpp"

#include <fmt/core.h>

namespace struve::gama {

void Role::update(const Role& later) {
  active = static_cast<Axes>((active & ~later.named) | later.active);
  fixed = static_cast<Axes>((fixed & ~later.named) | later.fixed);
  datum = static_cast<Axes>((datum & ~later.named) | later.datum);
  named |= later.named;
}

Points::Point& Points::point(NetworkBuilder& builder, Index station) {
  if (station >= size_of(points_)) points_.resize(station + 1);
  Point& own = points_[station];
  if (own.line == 0) {
    own.line = builder.place().line;
    own.mentioned = true;
    in_file_.push_back(station);
  }
  return own;
}

void Points::set_role(NetworkBuilder& builder, Index station, const Role& role) {
  point(builder, station).role.update(role);
}

void Points::set_position(Reading& reading, Index station, const Vector3& position, Axes known) {
  Point& own = point(reading.builder, station);
  const Network& network = reading.builder.network();
  const double apart = metres_apart(network, own.given, position, own.known & known);
  if (apart > kSameMark) {
    throw InputError(fmt::format("point {} has other coordinates, {:.3f} m away, at line {}",
                                 network.station_names[station], apart, own.line));
  }
  if (apart > 0) moved_.push_back(station);
  for (int axis = 0; axis < 3; ++axis) {
    if (has_axis(known, axis)) own.given[axis] = position[axis];
  }
  if (known != 0) own.line = reading.builder.place().line;
  own.known |= known;
  own.observed &= static_cast<Axes>(~known);
}

void Points::observe(NetworkBuilder& builder, Index station, int axis, double value) {
  point(builder, station).observed |= axis_bit(axis);
  observed_[{station, axis}] = value;
}

void Points::take_observed(Index station, int axis, double value) {
  Point& own = points_[station];
  if (!has_axis(own.observed & (own.role.fixed | (own.role.datum & ~own.known)), axis)) return;
  if (has_axis(own.known, axis) && own.given[axis] != value) moved_.push_back(station);
  own.given[axis] = value;
  own.known |= axis_bit(axis);
}

void Points::close_file(NetworkBuilder& builder, Index first_observation) {
  for (const auto& [where, value] : std::exchange(observed_, {})) take_observed(where.first, where.second, value);
  for (const Index station : std::exchange(in_file_, {})) {
    Point& own = points_[station];
    builder.set_line(own.line);
    builder.declare(station,
                    {.given = own.given, .known = own.known, .fixed = own.role.fixed, .datum = own.role.datum});
    own = {.active = static_cast<Axes>(own.active | own.role.active), .mentioned = true};
  }
  observations_.emplace_back(first_observation, builder.observation_count());
}

void Points::hold(Network& network, Index station, Axes axes) {
  if ((axes & ~network.stations[station].fixed) == 0) return;
  network.stations[station].fixed |= axes;
  held_.push_back(station);
}

void Points::finish(Reading& reading) {
  NetworkBuilder& builder = reading.builder;
  Network& network = builder.network();
  points_.resize(network.stations.size());
  for (Index station = 0; station < size_of(points_); ++station) {
    Station& own = network.stations[station];
    Axes& active = points_[station].active;
    if (!points_[station].mentioned) {
      active = own.declared ? kAllAxes : 0;  // by a file of another format
      continue;
    }
    active = static_cast<Axes>((active | own.fixed) & (~own.fixed | own.known));
    own.fixed &= own.known;
  }
  Count left_out = 0;
  Index first_left_out = kNone;
  for (const auto& [first, end] : observations_) {
    Index index = first;
    builder.amend(first, end, [&](Observation& observation) {
      // A zenith angle needs only z, and in gama-g3 any role will do. The other axes are held where they are known.
      const Axes axes = axes_of(network, observation);
      network.for_stations(observation, [&](Index station) {
        network.stations[station].declared = true;
        const Axes active = points_[station].active;
        const bool may_hold =
            network.ellipsoid ? active != 0 : observation.kind == Kind::zenith && has_axis(active, kUp);
        if ((axes & ~active & ~(may_hold ? network.stations[station].known : 0)) == 0) return;
        observation.ignored = true;
        if (lacking_.empty() || lacking_.back() != station) lacking_.push_back(station);
      });
      if (!observation.ignored) {
        network.for_stations(observation, [&](Index station) {
          hold(network, station, static_cast<Axes>(axes & ~points_[station].active));
        });
      } else if (left_out++ == 0) {
        first_left_out = index;
      }
      ++index;
    });
  }
  warn(builder, left_out, first_left_out);
}

void Points::warn(NetworkBuilder& builder, Count left_out, Index first_left_out) {
  const Network& network = builder.network();
  const auto names = [&](std::vector<Index>& stations) {
    sort_distinct(stations);
    return list_names(network.station_names, stations);
  };
  if (!moved_.empty()) builder.warn("points are given twice with other values, and the last counts: " + names(moved_));
  if (!held_.empty())
    builder.warn("observations need axes that are neither fixed nor adjusted, so those are held: " + names(held_));
  if (left_out == 0) return;
  builder.warn(fmt::format(
      "{} left out because a point is not declared, or is neither fixed nor adjusted: {}; the first is {} at {}",
      counted(left_out, "observation") + (left_out == 1 ? " is" : " are"), names(lacking_),
      describe(network, network.observations[first_left_out]), network.describe(network.place_of(first_left_out))));
}

}  // namespace struve::gama
