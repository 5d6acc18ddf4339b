#pragma once

#include "solver/adjust/selection.hpp"

namespace struve {

struct Linearization;
struct Solution;

/// A symmetric matrix on a station's three axes: the lower triangle by rows.
using SymmetricBlock = std::array<double, 6>;
constexpr int packed(int first, int second) {
  return std::max(first, second) * (std::max(first, second) + 1) / 2 + std::min(first, second);
}
/// From geocentric axes.
SymmetricBlock along_local_axes(const LocalFrame& frame, const SymmetricBlock& block);

struct ErrorEllipse {
  double major = 0;
  double minor = 0;
  double azimuth = 0;  ///< of the major axis, clockwise from north, in [0, π)
};

/// A station's a priori errors, along north, east and up: multiply by the scale of the adjustment.
struct StationErrors {
  SymmetricBlock cofactors{};    ///< in square metres, relative to the datum
  std::array<float, 2> local{};  ///< north and east, relative to the stations it was observed with
  Axes observed = 0;
  Axes estimated = 0;  ///< the axes that have an error: free and determined

  [[nodiscard]] double cofactor(int first, int second) const { return cofactors[packed(first, second)]; }
  /// Along a unit vector.
  [[nodiscard]] double along(const Vector3& direction) const;
  [[nodiscard]] ErrorEllipse ellipse() const;
};

/// The errors of the line between two stations. They are a priori too, and NaN where the stations have none.
struct RelativeError {
  double distance = NAN;
  double along = NAN;
  double across = NAN;
  double up = NAN;
};

/// From the moduli of the line's length and of the offset across it.
std::vector<RelativeError> relative_errors(const Job& job, const Solution& solution,
                                           std::span<const std::pair<Index, Index>> pairs);

}  // namespace struve
