#pragma once

#include <memory>
#include <optional>
#include <string_view>

#include "solver/network/units.hpp"

namespace struve {

/// The local axes at a latitude and longitude, and the radii of curvature there.
struct LocalFrame {
  double sin_latitude = 0;
  double cos_latitude = 1;
  double sin_longitude = 0;
  double cos_longitude = 1;
  double meridian_radius = 0;  ///< ρ
  double prime_radius = 0;     ///< ν

  [[nodiscard]] Vector3 north() const {
    return {-sin_latitude * cos_longitude, -sin_latitude * sin_longitude, cos_latitude};
  }
  [[nodiscard]] Vector3 east() const { return {-sin_longitude, cos_longitude, 0}; }
  [[nodiscard]] Vector3 up() const {
    return {cos_latitude * cos_longitude, cos_latitude * sin_longitude, sin_latitude};
  }
  [[nodiscard]] Vector3 to_local(const Vector3& geocentric) const {
    return {dot(north(), geocentric), dot(east(), geocentric), dot(up(), geocentric)};
  }
  [[nodiscard]] Vector3 to_geocentric(const Vector3& local) const {
    return local[kNorth] * north() + local[kEast] * east() + local[kUp] * up();
  }
};

/// The shortest line between two points. Directions are unit vectors (north, east) pointing forward along it.
struct Geodesic {
  double length = 0;
  std::array<double, 2> start{1, 0};
  std::array<double, 2> end{1, 0};
  double reduced_length = 0;  ///< m₁₂: turning the start by dα moves the end sideways by m₁₂ dα
  double scale = 1;           ///< M₁₂: of two lines parallel at the start, their distance at the end
};

/// A point on a transverse Mercator map, with the map's distortion there.
struct GridPoint {
  double north = 0;
  double east = 0;
  double convergence = 0;  ///< azimuth less grid bearing
  double scale = 1;
};

class Ellipsoid {
 public:
  /// Throws InputError unless the axis is positive and 0 <= e² < 0.1.
  Ellipsoid(double semi_major_axis, double eccentricity_squared);
  static Ellipsoid from_inverse_flattening(double semi_major_axis, double inverse_flattening);
  /// GRS80, WGS84, Bessel and others; case, blanks and hyphens do not matter.
  static std::optional<Ellipsoid> named(std::string_view name);

  [[nodiscard]] double semi_major_axis() const { return axis_; }
  [[nodiscard]] double eccentricity_squared() const { return eccentricity_squared_; }
  bool operator==(const Ellipsoid& other) const {
    return axis_ == other.axis_ && std::abs(eccentricity_squared_ - other.eccentricity_squared_) < 1e-14;
  }

  [[nodiscard]] LocalFrame frame_at(const Vector3& geographic) const;
  [[nodiscard]] Vector3 geocentric(const LocalFrame& frame, double height) const {
    const double parallel = (frame.prime_radius + height) * frame.cos_latitude;
    return {parallel * frame.cos_longitude, parallel * frame.sin_longitude,
            (frame.prime_radius * (1 - eccentricity_squared_) + height) * frame.sin_latitude};
  }
  [[nodiscard]] Vector3 geocentric(const Vector3& geographic) const {
    return geocentric(frame_at(geographic), geographic[kUp]);
  }
  [[nodiscard]] Vector3 geographic(const Vector3& geocentric) const;

  /// Lines up to 20 km come from the chord, within 0.001 mm along and across (model_test.cpp); longer ones from
  /// GeographicLib.
  [[nodiscard]] Geodesic geodesic(const LocalFrame& from, const LocalFrame& to) const;
  [[nodiscard]] Geodesic long_geodesic(const LocalFrame& from, const LocalFrame& to) const;

  /// Transverse Mercator with scale 1 on the given meridian and no false origin.
  [[nodiscard]] GridPoint to_grid(const Vector3& geographic, double central_meridian) const;
  [[nodiscard]] Vector3 from_grid(double north, double east, double central_meridian) const;

 private:
  struct Library;
  double axis_;
  double eccentricity_squared_;
  std::shared_ptr<const Library> library_;
};

}  // namespace struve
