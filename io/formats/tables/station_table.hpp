#pragma once

#include "io/formats/read_network.hpp"

namespace struve {

/// A row of a table of stations, such as `stations.csv` or a list of published coordinates. What it lacks is NaN.
struct StationRow {
  std::string id;
  Vector3 local{NAN, NAN, NAN};       ///< north, east, up
  Vector3 cartesian{NAN, NAN, NAN};   ///< x, y, z
  Vector3 geographic{NAN, NAN, NAN};  ///< latitude and longitude in radians, and ellipsoidal height
  double height = NAN;                ///< above the geoid
  Vector3 sigma_local{NAN, NAN, NAN};
  Vector3 sigma_cartesian{NAN, NAN, NAN};

  /// The position in a network's own terms, with NaN for each axis that the row does not give.
  [[nodiscard]] Vector3 position(const std::optional<Ellipsoid>& ellipsoid, const PlaneAxes& axes) const;
};

/// Throws an InputError that lists the faults.
std::vector<StationRow> read_station_rows(const Input& input, const ReadOptions& options = {});

/// Takes the rows as new approximate coordinates. Fixed coordinates and other stations stay as they are.
/// Returns how many stations of the network they name.
Index replace_coordinates(Network& network, std::span<const StationRow> rows);

}  // namespace struve
