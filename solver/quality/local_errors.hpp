#pragma once

#include "solver/quality/station_errors.hpp"

namespace struve {

/// A station's own block of N with the orientations eliminated, on its own three axes. Helmert blocks add theirs.
using LocalNormals = SymmetricBlock;

/// That block for every station: Σ aᵀPa over its observations, less n nᵀ / N_zz for each series, where n couples it
/// with the orientation z. They are summed in the input's order, where a series stands together.
class LocalBlocks {
 public:
  explicit LocalBlocks(const Linearization& at);

  [[nodiscard]] LocalNormals of(Index station) const;
  /// The errors of north and east if all other stations were fixed.
  [[nodiscard]] LargeVector<std::array<float, 2>> errors() const;

 private:
  const Linearization& at_;
  Count entries_;             // of a block: three if no station has three coordinates
  LargeVector<double> sums_;  // by position
};

/// NaN if the block is singular on the `free` axes.
std::array<float, 2> local_errors_of(const Estimate& estimate, Index station, Axes free, LocalNormals normals);

}  // namespace struve
