#pragma once

#include "solver/adjust/iteration.hpp"

namespace struve {

/// A problem brought to its least-squares estimate, with the factor that goes with it.
struct Solution {
  std::unique_ptr<System> system;
  std::unique_ptr<Datum> datum;
  Iteration iteration;
  Count defect = 0;  ///< of the normal matrix, whether or not a datum fills it
  Count redundancy = 0;
  SquareMatrix outer_cofactors;     ///< in a Helmert block: those of its junctions
  std::vector<std::string> faults;  ///< what is undetermined, and why

  /// The cofactors of linear functions of the unknowns, in the network's datum.
  [[nodiscard]] std::vector<SquareMatrix> cofactors(std::span<const FunctionGroup> groups) const;
};

/// Adjusts the used observations of a prepared problem. Parts that they leave undetermined are marked in the problem,
/// and the rest is solved. Throws UnsolvableError if there is no rest.
Solution solve(Problem& problem);

}  // namespace struve
