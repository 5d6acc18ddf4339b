#pragma once

#include "solver/adjust/unknowns.hpp"

namespace struve {

/// The connected parts of the unknown coordinates. Fixed coordinates and parameters connect nothing, and heights and
/// horizontal coordinates are separate parts unless an observation ties them.
/// A station has two halves, 2·station for its horizontal coordinates and 2·station + 1 for its height.
struct Parts {
  static constexpr Index kShared = -2;

  Parts(const Job& job, const Selection& selection, const Unknowns& unknowns);

  /// kNone if the observation has no unknown coordinate.
  [[nodiscard]] Index of(const Observation& observation) const;
  [[nodiscard]] Index of(Index station, int axis) const { return of_half[2 * station + (axis == kUp ? 1 : 0)]; }

  const Network& network;
  Index count = 0;
  LargeVector<Index> of_half;
  LargeVector<Index> of_series;
  LargeVector<Index> of_parameter;  ///< the one part that uses it, or kShared
  Lists<Index> stations;            ///< of each part
};

}  // namespace struve
