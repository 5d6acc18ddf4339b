#pragma once

#include <complex>

#include "solver/adjust/approximate/evidence.hpp"

namespace struve {

/// North + i·east, so that the argument is a bearing.
using PlanePoint = std::complex<double>;

/// Takes observations from an ellipsoid to a map. As it starts, it is right for the plane.
struct MapReduction {
  /// What to add to the bearing of a line, and the factor on its length.
  std::function<std::pair<double, double>(Index, Index)> line = [](Index, Index) { return std::pair(0.0, 1.0); };
  /// Azimuth less bearing at a station; NaN if that is not known.
  std::function<double(Index)> convergence = [](Index) { return 0.0; };
};

/// The horizontal observations as bearings and lengths on a plane.
///
/// Series and angles that share a line, forward or back, are oriented against each other before any coordinate is
/// known. Such a family has one unknown orientation, and its errors grow only with the root of the distance. Placing
/// stations by these bearings is linear and stable, where orienting each series on fresh coordinates would not be.
struct PlaneSurvey {
  static constexpr Index kAbsolute = 0;  ///< the family of the azimuths

  struct Link {
    Index other;
    Index family;  ///< kNone for a length
    double value;  ///< the length, or the bearing to `other` within the family
  };

  PlaneSurvey(const Evidence& evidence, const MapReduction& map);

  Lists<Link> links;  ///< of each station
  Index family_count = 1;
};

/// The one of the angles that is nearest to all the others.
double most_central_angle(std::span<const double> angles);

}  // namespace struve
