#pragma once

#include "io/text/byte_reader.hpp"
#include "solver/network/covariance.hpp"
#include "support/progress.hpp"

namespace struve {

struct ReadOptions {
  std::string encoding;             ///< of files that do not show their own; an iconv name
  std::optional<AngleUnit> angles;  ///< of files that do not give their own
  std::string ellipsoid;            ///< the name of the one for tables with latitudes and longitudes
  std::string columns;              ///< of tables without a header, parted by commas
  std::vector<Input> geoids;        ///< DynAdjust `.geo` files
  std::vector<Input> named;         ///< if there are any, the only files that a SNAP job can name
  GnssWeighting gnss;
  std::optional<Count> memory;  ///< reading stops with a ResourceError before the process outgrows this
  Scratch scratch;              ///< takes the observations if they are many for the memory
  Progress progress;
};

/// Reads inputs of any formats, recognised by their content, into one network. Throws an InputError that lists the
/// faults with their files and lines.
Network read_network(std::span<const Input> inputs, const ReadOptions& options = {});
Network read_network(const std::vector<std::string>& paths, const ReadOptions& options = {});

}  // namespace struve
