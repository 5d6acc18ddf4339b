#pragma once

// A second adjustment for small networks, which has only the observation models in common with the product. It never
// forms normal equations: it takes a pivoted QR of A in extended precision, afresh at every step.

#include "solver/network/network.hpp"

namespace struve::test {

/// Rank is read from A with rows of unit length, so weights have no say. A pivot there is about the metres by which the
/// observations change when the network moves one metre in its weakest way.
///
/// Below this pivot a motion is free: the derivatives of a short line on the ellipsoid have no more digits.
inline constexpr double kSurelyFree = 1e-9;
/// Above this one it is determined: its square leaves normal equations six digits. In between, either answer is right.
inline constexpr double kSurelyDetermined = 1e-5;

struct OracleTask {
  /// Uses all observations that are not ignored, the marked datum, and the given coordinates as the start.
  explicit OracleTask(const Network& network);

  std::vector<bool> used;      ///< of each observation
  std::vector<Vector3> start;  ///< of each station; an axis that is no unknown keeps its given value
  std::vector<Axes> datum;     ///< the coordinates whose change from the given ones is made least
  std::vector<Axes> core;      ///< those that are at rest when `looseness` is measured
  double surely_determined = kSurelyDetermined;
  Index preferred_defect = INT32_MAX;  ///< followed as far as the grey band allows
};

struct OracleStation {
  Vector3 position{};
  Axes free = 0;  ///< its unknowns
  /// The most that each axis moves in a motion of unit length that no observation notices. 0 if it is determined.
  Vector3 looseness{};
  std::array<Vector3, 3> cofactors{};
};

struct OracleParameter {
  double value = 0;
  double error = NAN;  ///< NaN if it is no unknown
  double looseness = 0;
};

struct OracleSolution {
  bool converged = false;  ///< if not, nothing else is set
  int iterations = 0;
  Index defect = 0;
  Index datum_defect = 0;  ///< the part of it that the datum fills
  Index redundancy = 0;
  double vpv = 0;
  std::vector<OracleStation> stations;
  std::vector<OracleParameter> parameters;
  std::vector<double> redundancy_numbers;  ///< of each observation; NaN if it is not used

  // How sharply the problem defines these figures.
  double neglected_pivot = 0;  ///< the largest that was taken as zero
  double weakest_pivot = 0;    ///< the smallest that was not
  double neglected_load = 0;   ///< sigmas by which the observations change for a metre of the motions taken as free
  double rounding = 0;         ///< sigmas by which they change with the last bits of the coordinates
  double inflation = 0;        ///< the largest Nᵢᵢ Qᵢᵢ: normal equations lose about its logarithm in digits
};

/// Undamped Gauss-Newton. The network must have no contributions, and no station fixed along geocentric axes.
OracleSolution consult_oracle(const Network& network, const OracleTask& task);

}  // namespace struve::test
