#include "io/results/station_figures.hpp"

#include <fmt/core.h>

#include <mutex>

namespace struve {

Vector3 shift_of(const Adjustment& adjustment, Index station) {
  const Network& network = adjustment.network();
  const Station& given = network.stations[station];
  const Vector3 now = adjustment.position(station);
  Vector3 shift = now - given.given;
  if (network.ellipsoid) {
    const LocalFrame frame = adjustment.estimate().frame(station);
    const Vector3 level =
        frame.to_local(network.ellipsoid->geocentric(frame, now[kUp]) -
                       network.ellipsoid->geocentric({given.given[kNorth], given.given[kEast], now[kUp]}));
    shift = {level[kNorth], level[kEast], shift[kUp]};
  }
  const Axes axes =
      given.known & (given.geocentric_axes ? kAllAxes : adjustment.errors(station).estimated | given.fixed);
  for (int axis = 0; axis < 3; ++axis) {
    if (!has_axis(axes, axis) || adjustment.options().design) shift[axis] = NAN;
  }
  return shift;
}

/// The radius is Leenhouts' cubic in the ratio of the ellipse's axes, as in the Australian and American standards. It
/// is within 0.2 % of the exact one (national_test.py).
Uncertainty uncertainty_of(const Adjustment& adjustment, Index station) {
  constexpr double kNormal95 = 1.959963984540054;
  const StationErrors errors = adjustment.errors(station);
  Uncertainty result{.vertical = kNormal95 * adjustment.sigma(station, kUp)};
  if ((errors.estimated & kHorizontal) == 0) return result;
  const double north = has_axis(errors.estimated, kNorth) ? errors.cofactor(kNorth, kNorth) : 0;
  const double east = has_axis(errors.estimated, kEast) ? errors.cofactor(kEast, kEast) : 0;
  const double spread =
      std::sqrt(square((north - east) / 2) + (north * east > 0 ? square(errors.cofactor(kNorth, kEast)) : 0));
  const double major = (north + east) / 2 + spread;
  const double ratio = major > 0 ? std::sqrt(std::max(1 - 2 * spread / major, 0.0)) : 0;
  result.horizontal = adjustment.summary.scale * std::sqrt(major) *
                      (1.960790 + ratio * (0.004071 + ratio * (0.114276 + ratio * 0.371625)));
  return result;
}

std::optional<Projection> projection_of(const Network& network) {
  if (network.reference.crs.empty()) return std::nullopt;
  // The library asks for each station, and a look-up in PROJ's database takes milliseconds.
  static std::mutex mutex;
  static auto& known = *new std::map<std::string, Projection>;  // never destroyed, since PROJ may be gone by then
  const std::scoped_lock lock(mutex);
  return known.try_emplace(network.reference.crs, network.reference.crs).first->second;
}

GridPoint grid_point_of(const Adjustment& adjustment, const Projection& projection, Index station) {
  if ((adjustment.known_axes(station) & kHorizontal) != kHorizontal) return {NAN, NAN, NAN, NAN};
  const Vector3 position = adjustment.position(station);
  return projection.to_grid(adjustment.network().ellipsoid ? position : projection.from_plane(position));
}

void warn_of_stale_geoid(Adjustment& adjustment) {
  constexpr double kNoticeable = 0.002;  // metres of geoid height
  const Network& network = adjustment.network();
  std::vector<Index> stale;
  double largest = 0;
  for (Index station = 0; station < size_of(network.geoid); ++station) {
    const Geoid geoid = network.geoid[station];
    if (geoid.xi == 0 && geoid.eta == 0) continue;
    const Vector3 shift = shift_of(adjustment, station);
    const double change = std::abs(geoid.xi * shift[kNorth] + geoid.eta * shift[kEast]);
    if (change > kNoticeable) stale.push_back(station);
    largest = std::fmax(largest, change);
  }
  if (stale.empty()) return;
  adjustment.recorder().warnings.push_back(
      fmt::format("the geoid differs by up to {:.3f} m between the given and the adjusted places of {}; with a grid, "
                  "adjust again with --coordinates from these results",
                  largest, list_names(network.station_names, stale)));
}

}  // namespace struve
