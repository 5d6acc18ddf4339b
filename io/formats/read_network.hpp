#pragma once

#include "io/text/byte_reader.hpp"
#include "solver/network/covariance.hpp"
#include "support/progress.hpp"

namespace struve {

struct ReadOptions {
  std::string encoding;              ///< of files that do not show their own; an iconv name
  std::optional<AngleUnit> angles;   ///< of files that do not give their own
  std::string ellipsoid;             ///< the name of the one for tables with latitudes and longitudes
  std::string columns;               ///< the names, parted by commas, for tables that have no header
  std::vector<Input> geoids;         ///< grids, or DynAdjust `.geo` files
  std::vector<Input> named;          ///< if there are any, the only files that a job can name
  std::optional<Input> coordinates;  ///< a table of other approximate ones

  std::string frame;   ///< into which positions and vectors are transformed
  double epoch = NAN;  ///< to which they are moved; a decimal year
  std::string plate;   ///< whose rotation moves the stations that have no velocity
  std::optional<Input> discontinuities;
  std::string crs;           ///< the map projection of station tables and of the results
  bool unconstrain = false;  ///< removes the a priori constraints of SINEX solutions

  std::optional<double> refraction;  ///< for the zenith angles that name no coefficient
  bool estimate_refraction = false;
  bool curvature = false;  ///< of the earth, in zenith angles on the plane
  GnssWeighting gnss;
  double gnss_horizontal = 1;  ///< on the sigmas
  double gnss_vertical = 1;
  bool gnss_components = false;  ///< those two are to be estimated
  std::optional<Count> memory;   ///< reading stops with a ResourceError before the process outgrows this
  Scratch scratch;               ///< takes the observations if they are many for the memory
  Progress progress;
  std::function<void(std::string_view)> on_warning;  ///< hears each, also of a reading that fails
};

/// Reads inputs of any formats, recognised by their content, into one network. Throws an InputError that lists the
/// faults with their files and lines.
Network read_network(std::span<const Input> inputs, const ReadOptions& options = {});
Network read_network(const std::vector<std::string>& paths, const ReadOptions& options = {});

}  // namespace struve
