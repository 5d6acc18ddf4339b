#pragma once

#include "solver/linear/factor.hpp"
#include "solver/linear/inverse_front.hpp"

namespace struve {

/// Shows Z = N⁻¹ front by front, by Takahashi's recurrence from the root to the leaves. For a front with panel
/// [L₁₁; L₂₁] whose boundary block Z₂₂ and probes z₂ are known from its parent:
///
///     G = L₁₁⁻ᵀ      Yᵀ = G L₂₁ᵀ      Z₂₁ = −Z₂₂ Y      Z₁₁ = G Gᵀ − Yᵀ Z₂₁      z₁ = G g − Yᵀ z₂
///
/// This is the factorization run backwards in time, so the Z₂₂ take the places that the update matrices had.
void invert_selected(const PanelTree& tree, const SquareMatrix& outer, const InverseVisitor& visit);

/// The same walk on one thread, for a factor with arithmetic of its own: `fill` sets the panel and the pivots' probes.
void walk_inverse(const EliminationPlan& plan, const InverseVisitor& fill, const InverseVisitor& visit);

/// What a front hands to or gets from its parent, in doubles, in a factorization or an inversion.
inline Count handed_size(const Front& front) { return update_size(front) + Count{kProbes} * front.boundary; }
/// The memory that all threads need beside that.
Count selected_inverse_bytes(const EliminationPlan& plan, const Schedule& schedule, int threads);

}  // namespace struve
