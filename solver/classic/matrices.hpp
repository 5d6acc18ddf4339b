#pragma once

#include "solver/adjust/solution.hpp"
#include "solver/linear/sparse_cholesky.hpp"

namespace struve {

/// A x = l + v with unit weights: rows are divided by their sigmas, and a correlated group is multiplied by the inverse
/// Cholesky factor of its correlations.
struct StandardizedEquations {
  std::vector<Triplet> design;  ///< by rows
  std::vector<double> misclosures;
  std::vector<Index> observations;  ///< of each row
};

/// At the current estimate, with the unknowns in the order of elimination.
StandardizedEquations standardized_equations(const Linearization& at);

/// The rows from `first` on of TRUT's upper triangles T, with TᵀT = N, and C = T⁻¹.
struct Triangles {
  std::vector<Triplet> factor;
  std::vector<Triplet> moduli;
};

/// The last rows come from the sparse factor at any size; whole triangles need the dense path.
/// Throws UnsolvableError if N is singular.
Triangles last_rows_of_triangles(const Job& job, const Selection& selection, Solution& solution, Index first);

}  // namespace struve
