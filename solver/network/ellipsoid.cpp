#include "solver/network/ellipsoid.hpp"

#include <GeographicLib/Geocentric.hpp>
#include <GeographicLib/Geodesic.hpp>
#include <GeographicLib/TransverseMercator.hpp>
#include <string>

#include "struve/errors.hpp"
#include "support/types.hpp"

namespace struve {
namespace {

constexpr double kLongestChord = 20000;

struct NamedEllipsoid {
  std::string_view name;
  double axis;
  double inverse_flattening;
};

constexpr std::array<NamedEllipsoid, 21> kNamed{{
    {"grs80", 6378137, 298.257222101},
    {"grs1980", 6378137, 298.257222101},
    {"wgs84", 6378137, 298.257223563},
    {"wgs72", 6378135, 298.26},
    {"grs67", 6378160, 298.247167427},
    {"bessel", 6377397.155, 299.1528128},
    {"bessel1841", 6377397.155, 299.1528128},
    {"hayford", 6378388, 297},
    {"international", 6378388, 297},
    {"international1924", 6378388, 297},
    {"intl", 6378388, 297},
    {"krassovsky", 6378245, 298.3},
    {"krassovski", 6378245, 298.3},
    {"krasovsky", 6378245, 298.3},
    {"clarke1866", 6378206.4, 6378206.4 / (6378206.4 - 6356583.8)},
    {"clarke1880", 6378249.145, 293.465},
    {"airy", 6377563.396, 299.3249646},
    {"airy1830", 6377563.396, 299.3249646},
    {"everest1830", 6377276.345, 300.8017},
    {"helmert", 6378200, 298.3},
    {"ans", 6378160, 298.25},
}};

std::array<double, 2> unit_direction(double north, double east) {
  const double length = std::sqrt(square(north) + square(east));
  return {north / length, east / length};
}

}  // namespace

struct Ellipsoid::Library {
  Library(double axis, double flattening)
      : geodesic(axis, flattening), geocentric(axis, flattening), mercator(axis, flattening, 1) {}
  GeographicLib::Geodesic geodesic;
  GeographicLib::Geocentric geocentric;
  GeographicLib::TransverseMercator mercator;
};

Ellipsoid::Ellipsoid(double semi_major_axis, double eccentricity_squared)
    : axis_(semi_major_axis), eccentricity_squared_(eccentricity_squared) {
  const bool valid = axis_ > 0 && axis_ < 1e12 && eccentricity_squared >= 0 && eccentricity_squared < 0.1;
  if (!valid) throw InputError("an ellipsoid needs a positive axis and a squared eccentricity from 0 to 0.1");
  library_ = std::make_shared<Library>(axis_, eccentricity_squared / (1 + std::sqrt(1 - eccentricity_squared)));
}

Ellipsoid Ellipsoid::from_inverse_flattening(double semi_major_axis, double inverse_flattening) {
  const double flattening = inverse_flattening == 0 ? 0 : 1 / inverse_flattening;
  return {semi_major_axis, flattening * (2 - flattening)};
}

std::optional<Ellipsoid> Ellipsoid::named(std::string_view name) {
  std::string plain;
  for (const unsigned char letter : name) {
    if (std::isalnum(letter) != 0) plain += static_cast<char>(std::tolower(letter));
  }
  for (const NamedEllipsoid& known : kNamed) {
    if (known.name == plain) return from_inverse_flattening(known.axis, known.inverse_flattening);
  }
  return std::nullopt;
}

LocalFrame Ellipsoid::frame_at(const Vector3& geographic) const {
  const double sine = std::sin(geographic[kNorth]);
  const double w_squared = 1 - eccentricity_squared_ * square(sine);
  const double prime = axis_ / std::sqrt(w_squared);
  return {sine,
          std::cos(geographic[kNorth]),
          std::sin(geographic[kEast]),
          std::cos(geographic[kEast]),
          prime * (1 - eccentricity_squared_) / w_squared,
          prime};
}

Vector3 Ellipsoid::geographic(const Vector3& geocentric) const {
  Vector3 result{};
  library_->geocentric.Reverse(geocentric[0], geocentric[1], geocentric[2], result[0], result[1], result[2]);
  return {result[0] * kDegree, result[1] * kDegree, result[2]};
}

Geodesic Ellipsoid::geodesic(const LocalFrame& from, const LocalFrame& to) const {
  const Vector3 chord = geocentric(to, 0) - geocentric(from, 0);
  const double chord_squared = dot(chord, chord);
  if (chord_squared < 1e-16) return {};
  if (chord_squared > square(kLongestChord * axis_ / 6378137) || eccentricity_squared_ > 0.007)
    return long_geodesic(from, to);
  const Vector3 at_start = from.to_local(chord);
  const Vector3 at_end = to.to_local(chord);
  const double bend_squared = square(at_end[kUp] - at_start[kUp]) / chord_squared;   // (curvature × chord)²
  const double excess = chord_squared / (from.meridian_radius * from.prime_radius);  // Gaussian curvature × length²
  const double length = std::sqrt(chord_squared) * (1 + bend_squared * (1.0 / 24 + bend_squared * 3 / 640));

  // The geodesic leaves the normal section by η² s² sin 2α / (12 ν²), where η² = ν/ρ − 1.
  const auto leave_section = [&](const Vector3& local, const LocalFrame& frame) {
    const auto [north, east] = unit_direction(local[kNorth], local[kEast]);
    const double turn = (frame.prime_radius - frame.meridian_radius) * excess * north * east / (6 * frame.prime_radius);
    return std::array{north + turn * east, east - turn * north};
  };
  return {length, leave_section(at_start, from), leave_section(at_end, to), length * (1 - excess / 6), 1 - excess / 2};
}

Geodesic Ellipsoid::long_geodesic(const LocalFrame& from, const LocalFrame& to) const {
  using GeographicLib::Math;
  Geodesic line;
  double start = 0;
  double end = 0;
  double reverse_scale = 0;
  library_->geodesic.Inverse(
      Math::atan2d(from.sin_latitude, from.cos_latitude), Math::atan2d(from.sin_longitude, from.cos_longitude),
      Math::atan2d(to.sin_latitude, to.cos_latitude), Math::atan2d(to.sin_longitude, to.cos_longitude), line.length,
      start, end, line.reduced_length, line.scale, reverse_scale);
  Math::sincosd(start, line.start[kEast], line.start[kNorth]);
  Math::sincosd(end, line.end[kEast], line.end[kNorth]);
  return line;
}

GridPoint Ellipsoid::to_grid(const Vector3& geographic, double central_meridian) const {
  GridPoint point;
  library_->mercator.Forward(central_meridian / kDegree, geographic[kNorth] / kDegree, geographic[kEast] / kDegree,
                             point.east, point.north, point.convergence, point.scale);
  point.convergence *= kDegree;
  return point;
}

Vector3 Ellipsoid::from_grid(double north, double east, double central_meridian) const {
  Vector3 result{};
  library_->mercator.Reverse(central_meridian / kDegree, east, north, result[kNorth], result[kEast]);
  return kDegree * result;
}

}  // namespace struve
