#pragma once

#include <string>

#include "solver/network/ellipsoid.hpp"

namespace struve::snap {

/// Degrees for the origin; the false origin is in the grid's own unit.
struct TransverseMercator {
  double meridian = 0;
  double origin_latitude = 0;
  double scale = 1;
  double false_east = 0;
  double false_north = 0;
  double unit = 1;  ///< metres
};

/// One of the coordinate systems that SNAP knows by a code.
class CoordinateSystem {
 public:
  enum class Form : std::uint8_t { geodetic, geocentric, transverse_mercator, map_grid };

  /// Such as NZTM, ITRF2008_XYZ or NZGD2000(20180701)/NZVD2016. Throws InputError.
  explicit CoordinateSystem(std::string_view code);

  [[nodiscard]] Form form() const { return definition_.form; }
  [[nodiscard]] const Ellipsoid& ellipsoid() const { return ellipsoid_; }
  /// Of its datum, as PROJ has it.
  [[nodiscard]] std::string frame() const { return definition_.datum == "NZGD1949" ? "NZGD49" : definition_.datum; }
  /// Whether SNAP moves its stations to the date of each observation.
  [[nodiscard]] bool deforms() const { return definition_.datum == "NZGD2000"; }
  [[nodiscard]] bool has_vertical_datum() const { return has_vertical_datum_; }
  /// Of a transverse Mercator, in radians.
  [[nodiscard]] double central_meridian() const { return definition_.grid.meridian * kDegree; }

  /// Latitude, longitude and height of X, Y and Z; of easting, northing and height; or of longitude and latitude in
  /// degrees, and height.
  [[nodiscard]] Vector3 geographic(const Vector3& coordinates) const;

  struct Definition {
    std::string datum;
    Form form = Form::geodetic;
    TransverseMercator grid;
  };

 private:
  Definition definition_;
  Ellipsoid ellipsoid_;
  bool has_vertical_datum_;
  double origin_arc_ = 0;  // along the meridian, from the equator to the grid's origin
};

}  // namespace struve::snap
