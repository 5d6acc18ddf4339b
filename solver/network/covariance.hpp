#pragma once

#include <optional>

#include "solver/linear/dense.hpp"
#include "solver/network/network.hpp"

namespace struve {

/// Of the observations [first, first + count), which must hold whole correlated groups.
SquareMatrix covariance_of(const Network& network, Index first, Index count);

/// Multiplies the horizontal and the vertical errors of whole vectors or positions by two factors: block ij of their
/// covariance becomes Tᵢ Cᵢⱼ Tⱼ, where Tᵢ = horizontal · (I − uuᵀ) + vertical · uuᵀ and u is the unit `verticals[i]`.
void scale_gnss(SquareMatrix& covariance, std::span<const Vector3> verticals, double horizontal, double vertical);

/// The sigma of a levelled line, from that of one kilometre.
inline double levelling_sigma(double of_a_kilometre, double metres) {
  return of_a_kilometre * std::sqrt(metres / 1000);
}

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
