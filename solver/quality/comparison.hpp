#pragma once

#include <span>
#include <vector>

#include "solver/network/ellipsoid.hpp"

namespace struve {

/// One station in two sets of coordinates. What a set lacks is NaN.
struct StationChange {
  Vector3 first{};
  Vector3 second{};
  Vector3 shift{};     ///< second less first, in metres north, east and up
  Vector3 residual{};  ///< what the similarity transformation leaves of it
};

/// About the middle of the stations, on the local axes there. Angles are radians.
struct Similarity {
  Vector3 shift{};
  double rotation = 0;  ///< clockwise about the vertical
  double scale = 0;     ///< less 1
  std::array<double, 2> tilts{NAN,
                              NAN};  ///< the rise towards north and east; only for stations in space on an ellipsoid
};

/// Fills the shifts and residuals. The fit is by unweighted least squares: exact for any rotation on the plane, and for
/// small ones on an ellipsoid.
Similarity compare_coordinates(const std::optional<Ellipsoid>& ellipsoid, std::span<StationChange> stations);

}  // namespace struve
