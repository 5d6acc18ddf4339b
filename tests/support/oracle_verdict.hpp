#pragma once

#include "solver/adjustment.hpp"
#include "tests/support/awkward.hpp"

namespace struve::test {

/// How the product's adjustment of a network compares with the oracle's.
struct Verdict {
  bool acceptable = true;
  std::string kind;    ///< "agrees", the reason why there is no one right answer, or the kind of mismatch
  std::string detail;  ///< of a mismatch: where, and both figures
};

/// Adjusts the network, a priori, and holds the defect, the determined stations, coordinates, errors, parameters, vpv
/// and redundancy numbers to the oracle.
Verdict judge_by_oracle(const AwkwardNetwork& drawn, AdjustOptions options);

}  // namespace struve::test
