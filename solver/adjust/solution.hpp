#pragma once

#include "solver/adjust/assembly.hpp"
#include "solver/adjust/datum.hpp"

namespace struve {

/// Below so many unknowns another factorization is too cheap to save, and nothing is taken on a forecast.
inline constexpr Index kLargeSystem = 30000;

/// A correction of the unknowns, and what it was computed from.
struct Step {
  LargeVector<double> shifts;
  double largest_shift = 0;  ///< of a station, in metres
  double reduction = 0;      ///< RᵀR = xᵀAᵀPl: what it should take off lᵀPl
  Misclosures misclosures;
  LargeVector<float> loads;  ///< l, by the input's order, for a control relation; empty in a very large network
};

struct Convergence {
  int iterations = 0;
  bool converged = false;
  Step last;
  Pivots pivots;        ///< of the factor that is left
  double rounding = 0;  ///< how far the granularity of the unknowns can move a residual, in sigmas
};

/// An estimate on its way to the least squares, with the factor that goes with it.
struct Solution {
  /// Orders, sorts, and makes an empty factor. Throws ResourceError if that does not fit.
  Solution(const Job& job, const Selection& selection, Census census, Estimate start);
  /// One that was found in Helmert blocks. It has no layout and no factor.
  explicit Solution(Estimate found) : estimate(std::move(found)) {}

  [[nodiscard]] Linearization at(const Job& job, const Selection& selection) const {
    return {job, selection, *layout, estimate};
  }
  /// Judges the rank at the current estimate, and holds what is undetermined. Beyond `whole_parts` it spoils the
  /// factor.
  void judge(const Job& job, const Selection& selection, Scrutiny scrutiny);
  /// Observations less unknowns, plus the defect.
  [[nodiscard]] Count redundancy(const Job& job, const Selection& selection) const;
  /// The axes of a station that are fixed, or observed and determined.
  [[nodiscard]] Axes settled_axes(const Job& job, Index station) const;
  /// The cofactors of linear functions of the unknowns, in the network's datum.
  [[nodiscard]] std::vector<SquareMatrix> cofactors(std::span<const FunctionGroup> groups) const;

  Estimate estimate;
  std::unique_ptr<const Layout> layout;
  std::unique_ptr<Factor> factor;
  Rank rank;
  Datum datum;
  std::vector<Term>
      springs;  ///< weights on the diagonal, by unknown: the rank's holds, or those of a block's junctions
  SquareMatrix outer_cofactors;  ///< in a Helmert block: those of its junctions; only the lower triangle counts
  Convergence convergence;
};

/// Normal equations that the solution's factor has just taken.
struct Factored {
  Reduction reduction;
  Misclosures misclosures;
  LargeVector<float> loads;
  Curvature curvature = Curvature::none;
};

/// Assembles and factors at the current estimate. `diagonal` is as for Factor.
Factored factorize(const Job& job, const Selection& selection, Solution& solution,
                   Curvature curvature = Curvature::none, std::span<double> diagonal = {});

}  // namespace struve
