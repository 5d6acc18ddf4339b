#pragma once

#include "partition/helmert_plan.hpp"
#include "solver/quality/analysis.hpp"

namespace struve {

/// An adjustment presented as Helmert blocks.
struct BlockView {
  /// Counts and sums take in the blocks below, as a buffer matrix does.
  struct Block {
    Index parent = kNone;
    Index level = 1;
    Count stations = 0;  ///< its own: inner ones on level 1, junctions above
    Count observations = 0;
    Count inner_unknowns = 0;  ///< its own
    Count outer_unknowns = 0;
    double reduced_squares = 0;  ///< lᵀPl less what the inner unknowns explain, with the junctions at their solution
    Count redundancy = 0;        ///< observations less inner unknowns
  };

  std::vector<Block> blocks;
  LargeVector<Index> block_of_station;  ///< kNone for one without unknowns
};

/// The block in which an observation is first needed: that of its earliest unknown. The top one if it has none.
Index block_of_observation(const Job& job, const Analysis& analysis, const HelmertPlan& plan, Index observation);

BlockView view_as_blocks(const Job& job, const Analysis& analysis, Index blocks);

}  // namespace struve
