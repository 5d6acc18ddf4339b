#pragma once

#include "solver/adjust/solution.hpp"

namespace struve {

struct Goal {
  int iteration_limit = 0;
  /// Metres. If it is set, a step of Gauss's in which no station moves further is the last.
  double rough_shift = 0;
  bool may_set_aside = true;  ///< stations that find no rest
};

/// The Gauss-Newton loop, from normal equations that are factored already. Moves the solution's estimate, and leaves
/// its factor holding AᵀPA from just before the last step, or from the end if there was no convergence.
///
/// Every step has a factor of its own. A step that spoils the fit is shortened. If that happens, or if steps shrink
/// slowly, the second derivatives join in: see Curvature.
Convergence iterate(const Job& job, const Selection& selection, Solution& solution, Factored first, const Goal& goal);

/// How the last two steps went. The reasons to stop are functions of it.
struct Trend {
  double shift = 0;  ///< the largest, in metres
  double previous_shift = INFINITY;
  double reduction = 0;
  double previous_reduction = INFINITY;
  double weighted_squares = 0;
  double rounding_squares = 0;  ///< what the granularity of the unknowns puts into them

  /// Steps shrink about geometrically, which tells how far a station still has to go.
  [[nodiscard]] double shift_left() const;
  /// TRUT's criterion: the step took next to nothing off lᵀPl.
  [[nodiscard]] bool gained_nothing() const;
  /// Neither it nor all that follow move a station by 0.01 mm.
  [[nodiscard]] bool moved_nothing() const;
  /// Steps have stopped shrinking, at a size that rounding explains.
  [[nodiscard]] bool is_at_rounding() const;
  /// It may have moved stations, but the next will not; and it hardly turned the shortest sight, of 1/`sharpest`
  /// metres.
  [[nodiscard]] bool leaves_nothing(double sharpest) const;
  [[nodiscard]] bool is_slow() const;
};

}  // namespace struve
