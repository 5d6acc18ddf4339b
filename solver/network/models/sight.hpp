#pragma once

#include "solver/network/estimate.hpp"
#include "solver/network/models/dual.hpp"

namespace struve::models {

enum class LineEnd : std::uint8_t { from, to };

/// A station's latitude, longitude and height (or north, east and up) as functions of its own shifts.
std::array<Dual, 3> coordinates_of(const Estimate& estimate, Index station, LineEnd end);

/// The straight line in space between two stations, along the axes of the first.
class Sight {
 public:
  /// Between the points at these ellipsoidal heights on the stations' normals, which rise and sink with the stations.
  Sight(const Estimate& estimate, Index from, Index to, double start_height, double end_height);
  /// Between the foot points on the ellipsoid.
  static Sight of_chord(const Estimate& estimate, Index from, Index to);

  [[nodiscard]] Dual length() const;
  [[nodiscard]] Dual azimuth() const { return direction(0, 0); }
  /// As a levelled instrument reads them, whose axis is the plumb line.
  [[nodiscard]] Dual plumb_direction() const;
  [[nodiscard]] Dual plumb_zenith() const;

 private:
  [[nodiscard]] Dual direction(double xi, double eta) const;
  /// A function of the line, given its gradient by the line's components. `turning` also follows the first station's
  /// axes, which turn as it moves.
  [[nodiscard]] Dual moving(double value, const Vector3& gradient) const;
  [[nodiscard]] Dual turning(double value, const Vector3& gradient) const;

  const Estimate& estimate_;
  Index from_;
  Index to_;
  double start_height_;
  double end_height_;
  Vector3 line_{};
  bool follows_heights_ = true;
};

/// From the instrument to the target.
inline Sight sight_of(const Estimate& estimate, const Observation& observation, Index to) {
  const Detail& detail = estimate.network().detail(observation);
  return {estimate, observation.from, to, estimate.position(observation.from)[kUp] + detail.instrument_height,
          estimate.position(to)[kUp] + detail.target_height};
}

}  // namespace struve::models
