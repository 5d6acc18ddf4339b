#include "solver/network/estimate.hpp"

#include "support/parallel.hpp"

namespace struve {

Estimate::Estimate(const Network& network)
    : known(network.stations.size()),
      orientations(network.series_station.size()),
      network_(&network),
      ellipsoid_(network.ellipsoid ? &*network.ellipsoid : nullptr),
      positions_(network.stations.size()),
      frames_(network.ellipsoid ? network.stations.size() : 0) {
  parallel_for(size_of(positions_), [&](Index station) {
    known[station] = network.stations[station].known;
    place(station, network.stations[station].given);
  });
  for (const Parameter& parameter : network.parameters) parameters.push_back(parameter.given);
}

void Estimate::place(Index station, const Vector3& position) {
  positions_[station] = position;
  if (ellipsoid_ != nullptr) frames_[station] = ellipsoid_->frame_at(position);
}

void Estimate::place_cartesian(Index station, const Vector3& cartesian) {
  place(station, ellipsoid_ != nullptr ? ellipsoid_->geographic(cartesian) : cartesian);
}

void Estimate::move(Index station, const Vector3& shift) {
  const Vector3 old = positions_[station];
  if (ellipsoid_ == nullptr) return place(station, old + shift);
  if (network_->stations[station].geocentric_axes) return place_cartesian(station, cartesian(station) + shift);
  const LocalFrame& local = frames_[station];
  const double parallel_radius = (local.prime_radius + old[kUp]) * local.cos_latitude;
  if (std::abs(shift[kNorth]) + std::abs(shift[kEast]) < 0.01 * parallel_radius) {
    return place(station, {old[kNorth] + shift[kNorth] / (local.meridian_radius + old[kUp]),
                           wrap_angle(old[kEast] + shift[kEast] / parallel_radius), old[kUp] + shift[kUp]});
  }
  // Beside a pole the longitude is no usable coordinate, so the step goes along the tangent plane.
  const Vector3 moved =
      ellipsoid_->geographic(cartesian(station) + local.to_geocentric({shift[kNorth], shift[kEast], 0}));
  const Axes fixed = network_->stations[station].fixed;
  place(station, {has_axis(fixed, kNorth) ? old[kNorth] : moved[kNorth],
                  has_axis(fixed, kEast) ? old[kEast] : moved[kEast], old[kUp] + shift[kUp]});
}

Vector3 Estimate::shift_from(Index station, const Vector3& origin) const {
  const Vector3& now = positions_[station];
  if (ellipsoid_ == nullptr) return now - origin;
  if (network_->stations[station].geocentric_axes) return cartesian(station) - ellipsoid_->geocentric(origin);
  const Vector3 level = cartesian(station) - ellipsoid_->geocentric({origin[kNorth], origin[kEast], now[kUp]});
  return {dot(frames_[station].north(), level), dot(frames_[station].east(), level), now[kUp] - origin[kUp]};
}

std::vector<double> Estimate::loads_of(const Contribution& contribution) const {
  std::vector<double> corrections(contribution.unknowns.size());
  std::ranges::transform(contribution.unknowns, corrections.begin(),
                         [&](const Unknown& unknown) { return correction(unknown); });
  std::vector<double> loads = contribution.right_side;
  for (const auto& [row, column, value] : contribution.entries) {
    loads[row] -= value * corrections[column];
    if (row != column) loads[column] -= value * corrections[row];
  }
  return loads;
}

void Estimate::complete_origins() {
  auto origins = std::make_shared<LargeVector<Vector3>>(positions_);
  parallel_for(size_of(positions_), [&](Index station) {
    const Station& own = network_->stations[station];
    for (int axis = 0; axis < 3; ++axis) {
      if (has_axis(own.known, axis)) (*origins)[station][axis] = own.given[axis];
    }
  });
  origins_ = std::move(origins);
}

double Estimate::correction(const Unknown& unknown) const {
  if (unknown.station == kNone) return parameters[unknown.parameter] - network_->parameters[unknown.parameter].given;
  return shift_from(unknown.station, origin(unknown.station))[unknown.axis];
}

}  // namespace struve
