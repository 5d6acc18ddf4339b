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
  /// From the instrument to the target, which stand on their stations' normals.
  Sight(const Estimate& estimate, Index from, Index to, double instrument_height, double target_height);
  /// Between the foot points on the ellipsoid.
  static Sight of_chord(const Estimate& estimate, Index from, Index to);

  [[nodiscard]] Dual length() const { return sqrt(north_ * north_ + east_ * east_ + up_ * up_); }
  [[nodiscard]] Dual azimuth() const { return atan2(east_, north_); }
  /// As a levelled instrument reads them, whose axis is the plumb line.
  [[nodiscard]] Dual plumb_direction() const;
  [[nodiscard]] Dual plumb_zenith() const;

 private:
  Sight(const Estimate& estimate, Index from, const std::array<Dual, 3>& start, const std::array<Dual, 3>& end);

  Dual north_;
  Dual east_;
  Dual up_;
  Geoid geoid_;
};

inline Sight sight_of(const Estimate& estimate, const Observation& observation, Index to) {
  const Detail& detail = estimate.network().detail(observation);
  return {estimate, observation.from, to, detail.instrument_height, detail.target_height};
}

}  // namespace struve::models
