#pragma once

#include "solver/adjust/iteration.hpp"
#include "solver/adjust/start.hpp"

namespace struve {

/// A selection brought to its least-squares estimate.
struct Solved {
  Selection selection;
  Solution solution;
  std::vector<std::string> set_aside;  ///< which stations were, and why

  /// Why the network is not wholly solved.
  [[nodiscard]] std::vector<std::string> faults(const Job& job) const;
};

/// Lays out, judges the rank and iterates. A station that is undetermined or finds no rest is left out if that spares
/// the others, and else it is marked in the rank. Throws UnsolvableError if nothing is determined.
Solved solve(const Job& job, Start start, const Goal& goal, Scrutiny least = Scrutiny::whole_parts);

/// Iterates on, after a change of rejections or of weights, on the same layout.
Solved solve_again(const Job& job, Solved solved, const Goal& goal, Scrutiny least = Scrutiny::whole_parts);

}  // namespace struve
