#pragma once

#include "io/geodesy/proj.hpp"

namespace struve {

/// A map projection, such as that of `--crs`. It changes no datum. Any thread may use it.
///
/// Grid coordinates are in the grid's own unit and count as it does, which for a few is west and south.
class Projection {
 public:
  /// From anything that PROJ reads, such as EPSG:7855. Throws InputError.
  explicit Projection(const std::string& definition) : grid_(proj::find_grid(definition)) {}

  [[nodiscard]] const std::string& name() const { return grid_.name; }
  [[nodiscard]] const proj::Frame& base() const { return grid_.base; }
  [[nodiscard]] const Ellipsoid& ellipsoid() const { return grid_.base.ellipsoid; }
  [[nodiscard]] const proj::Area& area() const { return grid_.area; }
  /// In metres.
  [[nodiscard]] double unit() const { return grid_.unit; }

  /// All NaN where the projection is not defined. The scale is that along the meridian, which on a conformal map is
  /// that in every direction.
  [[nodiscard]] GridPoint to_grid(const Vector3& geographic) const;
  /// Latitude and longitude. Throws InputError.
  [[nodiscard]] Vector3 to_geographic(double east, double north) const;
  /// The same for a station of a plane network, whose north and east are taken as metres on the grid. NaN if it fails.
  [[nodiscard]] Vector3 from_plane(const Vector3& position) const;

 private:
  [[nodiscard]] std::array<double, 2> project(const Vector3& geographic) const;
  [[nodiscard]] Vector3 unproject(double east, double north) const;

  proj::Grid grid_;
};

/// Whether coordinates on one are those on the other, as on GRS80 and WGS84 to 0.1 mm.
bool is_same_shape(const Ellipsoid& first, const Ellipsoid& second);

}  // namespace struve
