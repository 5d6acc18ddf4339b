#pragma once

#include "partition/elimination_plan.hpp"
#include "partition/elimination_tree.hpp"

namespace struve {

/// The time a front takes, in flops: arithmetic, moving the update matrix and the panel, and a fixed overhead.
double front_cost(double pivots, double boundary);

/// Groups the nodes of the tree into fronts. A child joins its parent when the zeros that adds cost less time than
/// handing its update matrix up. Fills everything in the plan but the ordering's name and the exact counts.
EliminationPlan group_into_fronts(const BlockGraph& blocks, const EliminationTree& tree);

}  // namespace struve
