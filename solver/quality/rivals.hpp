#pragma once

#include "solver/quality/analysis.hpp"

namespace struve {

/// Blunders that cannot be located. Rejecting an observation takes its w² off vᵀPv. A rival is one whose rejection
/// instead would have taken off as much, within what chance explains: the other sections of a levelling line, for
/// instance.
struct Ambiguities {
  struct Choice {
    Index rejected = kNone;
    std::vector<Index> rivals;
  };

  std::vector<Choice> choices;  ///< by the rejected observation
  std::vector<Index> rivals;    ///< of all of them, sorted
  std::vector<Index> stations;  ///< those that another choice would move significantly
};

Ambiguities find_ambiguities(const Job& job, const Analysis& analysis);

}  // namespace struve
