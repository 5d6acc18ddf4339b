#pragma once

#include "solver/adjust/census.hpp"

namespace struve {

/// What an observation measures of the line between two stations, with all refinements left out.
enum class Shape : std::uint8_t { coordinate, horizontal_length, length, bearing, zenith, none };
Shape shape_of(Kind kind);
/// 1 if a zenith or vertical angle grows as the target sinks, else −1.
inline double zenith_sign(const Observation& own) {
  const double angle = wrap_angle(own.value);
  return (own.kind == Kind::zenith ? angle >= 0 : std::abs(angle) > kPi / 2 + 1e-12) ? 1 : -1;
}

/// The bare geometry of a network, on which its rank is judged.
///
/// Weights have no part in it: every row has unit length. Nor has the earth's curvature, which in theory fixes a
/// network on an ellipsoid, but far too weakly to rely on: the stations are drawn on a stereographic map, with their
/// heights straight up. Only a network of vectors and slope distances, which know no vertical, stays in geocentric
/// space. So the shifts, rotations and scales that the observations cannot tell change no row at all.
class Sketch {
 public:
  /// In general position each station is displaced by a decimetre or so, at random. That shows what the observations
  /// could determine anywhere, whatever accidents the approximate coordinates have.
  Sketch(const Job& job, const Census& census, const Estimate& estimate, bool general_position);

  [[nodiscard]] Vector3 place(Index station) const;
  /// A station's north, east and up.
  [[nodiscard]] std::array<Vector3, 3> axes(Index station) const;
  /// Sets the row's derivatives, with gradients along the sketch's axes. Returns the length of the row.
  double draw(const Observation& observation, Row& row) const;

 private:
  [[nodiscard]] Vector3 on_map(const Vector3& geocentric_up, double height) const;
  /// The gradient of a line's bearing by its end.
  [[nodiscard]] Vector3 bearing_gradient(const Vector3& line) const;
  [[nodiscard]] Vector3 meridian_turn(const Observation& azimuth) const;
  [[nodiscard]] Vector3 from_geocentric(const Vector3& vector) const {
    return is_flat_ ? centre_.to_local(vector) : vector;
  }
  [[nodiscard]] Vector3 sight(const Observation& observation) const;
  [[nodiscard]] Vector3 gradient_of(const Observation& observation, const Row& row) const;
  void draw_parameters(const Observation& observation, Row& row) const;

  const Network& network_;
  const Estimate& estimate_;
  bool general_position_;
  bool is_flat_ = true;
  LocalFrame centre_;
};

}  // namespace struve
