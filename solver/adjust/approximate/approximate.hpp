#pragma once

#include "solver/adjust/selection.hpp"

namespace struve {

/// Gives the estimate values for the `missing` axes of each station, as far as the observations allow, and takes those
/// off `missing`. With `anywhere`, a part that nothing ties down gets an origin of its own.
void approximate_coordinates(const Job& job, const Selection& selection, std::span<Axes> missing, Estimate& estimate,
                             bool anywhere);

/// From each series' first long sight; or from its median one, which a few wrong stations cannot spoil.
void orient_series(const Job& job, const Selection& selection, Estimate& estimate, bool by_median);

}  // namespace struve
