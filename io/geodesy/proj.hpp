#pragma once

// All that struve asks of PROJ. The library is loaded by the first call, and never uses the network.

#include <memory>
#include <optional>
#include <string>

#include "solver/network/ellipsoid.hpp"

namespace struve::proj {

/// An operation in PROJ's notation, ready to run on any thread. Copies share it.
class Pipeline {
 public:
  /// Throws InputError.
  explicit Pipeline(const std::string& definition);
  /// Nothing where the operation is not defined. The epoch is a decimal year; without one, rates are skipped.
  [[nodiscard]] std::optional<Vector3> forward(const Vector3& point, double epoch = INFINITY) const;
  [[nodiscard]] std::optional<Vector3> backward(const Vector3& point) const;

 private:
  class Pool;
  std::shared_ptr<Pool> pool_;
};

/// Where a system is meant to be used, in degrees. It may span the antimeridian.
struct Area {
  double west = -180;
  double south = -90;
  double east = 180;
  double north = 90;

  /// With a margin of some degrees, since networks reach across borders and zones.
  [[nodiscard]] bool holds(const Vector3& geographic) const;
};

/// How a system writes latitude and longitude.
struct GeographicAxes {
  bool latitude_first = true;
  double unit = kDegree;
  double prime_meridian = 0;

  [[nodiscard]] Vector3 write(const Vector3& geographic) const;
  [[nodiscard]] Vector3 read(const Vector3& written) const;
};

struct Frame {
  std::string name;
  Ellipsoid ellipsoid;
  Area area;
  bool plate_fixed = false;  ///< its stations keep their coordinates, as they do not in an ITRF
  bool ensemble = false;     ///< a name for several frames that lie up to metres apart, such as ETRS89 or WGS 84
};

/// By its name or its code, as in EPSG:7842. Nothing if PROJ does not know it.
std::optional<Frame> find_frame(const std::string& name);

struct Route {
  std::string name;
  Pipeline pipeline;
};

/// The best published operation between the geocentric coordinates of two frames at a point, if one can be run here.
/// It is never the "ballpark" identity with which PROJ answers when it has none.
std::optional<Route> find_route(const std::string& from, const std::string& to, const Vector3& geocentric);

/// From the latitudes and longitudes of a frame or of a projection's base to those of WGS 84, in that order in degrees.
struct RouteToWgs84 {
  GeographicAxes axes;
  Pipeline pipeline;
};
std::optional<RouteToWgs84> find_route_to_wgs84(const std::string& system, const Vector3& geographic);

/// A projected system.
struct Grid {
  std::string name;
  Frame base;
  Area area;
  GeographicAxes base_axes;
  Pipeline pipeline;  ///< from the base
  bool north_first = false;
  double east_sign = 1;  ///< −1 for a westing
  double north_sign = 1;
  double unit = 1;  ///< metres
};

/// From a code, a name, WKT or PROJ's notation. Throws InputError.
Grid find_grid(const std::string& definition);

/// Angles are radians, and the steps are 0 if PROJ finds no grid.
struct GridNodes {
  double south = 0;
  double west = 0;
  double latitude_step = 0;
  double longitude_step = 0;
  int rows = 0;
  int columns = 0;
};

/// Of the first grid in a file that PROJ reads.
GridNodes grid_nodes(const std::string& path);

}  // namespace struve::proj
