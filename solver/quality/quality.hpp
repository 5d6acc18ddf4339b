#pragma once

#include "solver/adjust/selection.hpp"

namespace struve {

/// What the adjustment says of one observation. The tests are a priori, and NaN if the observation is uncontrolled.
struct ObservationQuality {
  double residual = 0;     ///< v, in metres or radians; NaN if it cannot be computed
  float redundancy = 0;    ///< its diagonal entry of Qvv·P
  float standardized = 0;  ///< Baarda's w = (Pv)ᵢ / √(P Qvv P)ᵢᵢ
  float detectable = 0;    ///< the least blunder found with a power of 80 % at a risk of 0.1 %
  float effect = 0;        ///< metres: the most that such a blunder moves a coordinate of its stations
  /// At the first component of a vector or position: the joint test of all three, χ² with 3 degrees of freedom. Else
  /// NaN.
  float vector_test = 0;
  float sigma_factor = 0;  ///< from the variance components
};

struct Reliability {
  /// Below this redundancy number nothing checks an observation.
  static constexpr double kUncontrolled = 1e-3;
  /// Below this one its residual is not even standardized, for that would magnify rounding.
  static constexpr double kLeastTestable = 1e-6;
  /// The normal quantile for a two-sided risk of 0.1 %.
  static constexpr double kSignificant = 3.2905267;
  /// Baarda's √λ₀: that and the quantile for a power of 80 %, added.
  static constexpr double kShiftToDetect = kSignificant + 0.8416212;
};

/// The observations of one type or class, with their share of the adjustment.
struct ObservationClass {
  std::string name;
  Count count = 0;
  double vpv = 0;
  double redundancy = 0;
};

/// A rejected observation against its value as the others predict it.
struct Prediction {
  Index observation = kNone;
  Index front = kNone;
  double standardized = 0;  ///< the w that it would have if it came back
  double variance = 0;      ///< of the misclosure, as Equations::test_of scales it
  bool is_needed = false;   ///< the others do not determine what it observes
};

/// Whether the factor, and with it every error, belongs to the final position. With the probes z = L⁻ᵀg of the
/// inversion and the rows A at that position, (Azₐ)ᵀP(Az_b) − gₐ·g_b has the variance ‖E‖², where E = L⁻¹(AᵀPA − L
/// Lᵀ)L⁻ᵀ in Frobenius's norm. No variance of any function of the unknowns is wrong by a larger share than that, be it
/// from a step taken since the factorization or from rounding. Likewise (Az)ᵀPv has the variance that another step
/// would take off vᵀPv.
struct Accuracy {
  double factor_error = 0;  ///< ‖E‖
  double step_left = 0;     ///< no unknown is further from the minimum, in its a priori standard errors
  double redundancy = 0;    ///< the sum of the redundancy numbers as they were computed
  double excursion = 0;     ///< the furthest that an uncorrelated one came out below 0 or above 1
  // For the control relations of the last step, with v = Ax − l.
  double residual_step = 0;        ///< vᵀPAx
  double residual_misclosure = 0;  ///< vᵀPl, if the step kept l
};

/// All that one inversion tells.
struct Quality {
  Spool<ObservationQuality> observations;
  /// Of each station along north, east and up: the lower triangle by rows, in square metres, relative to the datum.
  Spool<std::array<double, 6>> cofactors;
  std::vector<double> parameter_errors;   ///< a priori; NaN for one that is not estimated
  std::vector<Prediction> predictions;    ///< by observation
  std::vector<ObservationClass> types;    ///< by type_class_of
  std::vector<ObservationClass> classes;  ///< by class_of
  double vpv = 0;
  Accuracy accuracy;
};

struct Solution;

/// Inverts, and takes each observation's statistics and each station's errors from its front on the way.
Quality assess(const Job& job, const Selection& selection, Solution& solution);

}  // namespace struve
