#pragma once

// Symmetric matrices given as their upper band, row by row, with `band` entries right of the diagonal.

#include "io/formats/reading.hpp"

namespace struve {

/// Gives the observations from `first` on the covariance in such a band, in squares of the `units`. A long narrow
/// band is never made dense. Throws InputError if the count is wrong, and ResourceError if the group cannot fit.
void correlate_band(Reading& reading, Index first, std::span<const double> values, std::span<const double> units,
                    Index band);

}  // namespace struve
