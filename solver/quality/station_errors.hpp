#pragma once

#include "solver/adjust/solution.hpp"

namespace struve {

struct ErrorEllipse {
  double major = 0;
  double minor = 0;
  double azimuth = 0;  ///< of the major axis, clockwise from north, in [0, π)
};

/// A station's a priori errors, along north, east and up: multiply by the scale of the adjustment.
struct StationErrors {
  std::array<double, 6> cofactors{};  ///< the lower triangle by rows, in square metres, relative to the datum
  std::array<float, 2> local{};       ///< north and east, relative to the stations it was observed with
  Axes observed = 0;
  Axes estimated = 0;  ///< the axes that have an error: free and determined

  [[nodiscard]] double cofactor(int first, int second) const {
    return cofactors[std::max(first, second) * (std::max(first, second) + 1) / 2 + std::min(first, second)];
  }
  /// Along a unit vector.
  [[nodiscard]] double along(const Vector3& direction) const;
  [[nodiscard]] ErrorEllipse ellipse() const;
};

/// From each station's own block of N with the orientations eliminated; so before N is overwritten by its inverse.
LargeVector<std::array<float, 2>> local_errors(const System& system);

/// That block, on the station's own three axes, as a lower triangle by rows. Helmert blocks add theirs.
using LocalNormals = std::array<double, 6>;
std::vector<LocalNormals> local_normals(const System& system, std::span<const Index> stations);
std::array<float, 2> local_errors_of(const System& system, Index station, const LocalNormals& normals);

/// After the inversion.
LargeVector<StationErrors> station_errors(const System& system, std::span<const std::array<float, 2>> local);

/// The errors of the line between two stations. They are a priori too, and NaN where the stations have none.
struct RelativeError {
  double distance = NAN;
  double along = NAN;
  double across = NAN;
  double up = NAN;
};

/// From the moduli of the line's length and of the offset across it.
std::vector<RelativeError> relative_errors(const Solution& solution, std::span<const std::pair<Index, Index>> pairs);

}  // namespace struve
