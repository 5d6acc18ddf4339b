#pragma once

#include "solver/linear/front_view.hpp"
#include "solver/linear/square_matrix.hpp"

namespace struve {

/// Overwrites `matrix` with the entries of Z = N⁻¹ on its pattern, by Takahashi's recurrence from the root to the
/// leaves. For a front with panel [L₁₁; L₂₁] whose boundary block Z₂₂ is known from its parent:
///
///     G = L₁₁⁻ᵀ      Yᵀ = G L₂₁ᵀ      Z₂₁ = −Z₂₂ Y      Z₁₁ = G Gᵀ − Yᵀ Z₂₁
///
/// This is the factorization run backwards in time, so the Z₂₂ take the places in `arena` that the update matrices had.
void invert_selected(const PanelTree& tree, const ArenaLayout& layout, std::span<double> arena, BlockMatrix& matrix,
                     const SquareMatrix& outer);

/// The memory that all threads need beside the arena.
Count selected_inverse_bytes(const EliminationPlan& plan);

}  // namespace struve
