#pragma once

#include "solver/linear/front_view.hpp"

namespace struve {

/// The inversion also solves Lᵀz = g for some vectors g of random signs. Since gᵀL⁻¹ N L⁻ᵀh = g·h if and only if N = L
/// Lᵀ, these probes tell how well the factor fits any matrix whose rows the visitor has at hand.
inline constexpr int kProbes = kStripRows;

/// Bit p is set where probe p has g = −1, and clear where it has +1.
constexpr std::uint8_t probe_signs(Index unknown) {
  std::uint64_t mixed = (static_cast<std::uint64_t>(unknown) + 1) * 0x9E3779B97F4A7C15;  // SplitMix64
  mixed = (mixed ^ mixed >> 30) * 0xBF58476D1CE4E5B9;
  return static_cast<std::uint8_t>((mixed ^ mixed >> 27) * 0x94D049BB133111EB >> 56);
}
constexpr double probe_load(std::uint8_t signs, int probe) { return 1 - 2 * (signs >> probe & 1); }

/// N⁻¹ on all rows and columns of one front.
struct InverseFront {
  FrontView view;  ///< its panel holds the pivots' columns
  double* corner;  ///< the triangle of the boundary
  double* probes;  ///< kProbes values of z for each row; zero on outer unknowns
  const RowMap& map;
  Index segment;  ///< one thread visits the fronts of a segment in turn, so sums by segment are repeatable

  /// For `row` >= `column`.
  [[nodiscard]] double operator()(Index row, Index column) const {
    if (column < view.front.pivots) return view.panel_row(row)[Count{column} * kStripRows];
    return corner[triangle_entry(row - padded(view.front.pivots), column - padded(view.front.pivots))];
  }
  [[nodiscard]] double* probes_at(Index row) const { return probes + Count{row} * kProbes; }
  /// Writes the entries on the pattern of `matrix` that lie in the front's own columns.
  void copy_to(BlockMatrix& matrix) const;
};

}  // namespace struve
