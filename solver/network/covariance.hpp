#pragma once

#include <optional>

#include "solver/linear/square_matrix.hpp"
#include "solver/network/network.hpp"

namespace struve {

/// The inverse of a symmetric matrix, or nothing if it is not clearly positive definite.
std::optional<SquareMatrix> invert_definite(const SquareMatrix& matrix);
bool is_definite(const SquareMatrix& matrix);

/// Of the observations [first, first + count), which must hold whole correlated groups.
SquareMatrix covariance_of(const Network& network, Index first, Index count);

/// How GNSS covariances are changed: first the variances are scaled, then the other terms are added to each axis.
struct GnssWeighting {
  double variance_scale = 1;
  double centring = 0;  ///< metres at each end
  double constant = 0;  ///< metres
  double ppm = 0;       ///< of the baseline's length; it adds to `constant` as a sigma

  bool operator==(const GnssWeighting&) const = default;
};

/// Applies it to every vector; positions get the scale and one centring error. Covariances are only scaled.
void reweight_gnss(Network& network, const GnssWeighting& weighting);

}  // namespace struve
