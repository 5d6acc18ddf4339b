#include "io/geodesy/projection.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "struve/errors.hpp"

namespace struve {

/// North, east.
std::array<double, 2> Projection::project(const Vector3& geographic) const {
  const Vector3 point = grid_.pipeline.forward(grid_.base_axes.write(geographic)).value_or(Vector3{NAN, NAN});
  return grid_.north_first ? std::array{point[0], point[1]} : std::array{point[1], point[0]};
}

Vector3 Projection::unproject(double east, double north) const {
  const auto written = grid_.pipeline.backward(grid_.north_first ? Vector3{north, east} : Vector3{east, north});
  return written ? grid_.base_axes.read(*written) : Vector3{NAN, NAN};
}

/// Scale and convergence come from the image of a short piece of the meridian.
GridPoint Projection::to_grid(const Vector3& geographic) const {
  constexpr double kHalfStep = 1e-5;  // 64 m: rounding and curvature each cost about 10⁻¹¹
  const auto [north, east] = project(geographic);
  const double middle = std::clamp(geographic[kNorth], kHalfStep - kPi / 2, kPi / 2 - kHalfStep);
  const auto below = project({middle - kHalfStep, geographic[kEast]});
  const auto above = project({middle + kHalfStep, geographic[kEast]});
  const double northwards = grid_.north_sign * (above[kNorth] - below[kNorth]);
  const double eastwards = grid_.east_sign * (above[kEast] - below[kEast]);
  const double arc = 2 * kHalfStep * ellipsoid().frame_at({middle}).meridian_radius;
  return {north, east, -std::atan2(eastwards, northwards), grid_.unit * std::hypot(eastwards, northwards) / arc};
}

Vector3 Projection::to_geographic(double east, double north) const {
  const Vector3 geographic = unproject(east, north);
  if (std::isnan(geographic[kNorth]))
    throw InputError(fmt::format("east {} and north {} are no place in {}", east, north, name()));
  return geographic;
}

Vector3 Projection::from_plane(const Vector3& position) const {
  return unproject(grid_.east_sign * position[kEast] / grid_.unit, grid_.north_sign * position[kNorth] / grid_.unit);
}

bool is_same_shape(const Ellipsoid& first, const Ellipsoid& second) {
  return std::abs(first.semi_major_axis() - second.semi_major_axis()) < 1e-3 &&
         std::abs(first.eccentricity_squared() - second.eccentricity_squared()) < 1e-9;
}

}  // namespace struve
