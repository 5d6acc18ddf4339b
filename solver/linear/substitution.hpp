#pragma once

#include "solver/linear/front_view.hpp"

namespace struve {

/// Sums on the boundaries of fronts, in some vectors at once. Like update matrices they pass from child to parent, so
/// subtrees never write to the same place and the result does not depend on their timing.
class BoundarySums {
 public:
  BoundarySums(const EliminationPlan& plan, const Schedule& schedule, Count vectors);

  /// Adds what the children have left to `rows`, which holds the front's padded rows once for each vector. `map` must
  /// have entered the front.
  void collect(const FrontView& view, RowMap& map, double* rows) const;
  /// Leaves the boundary's part of `rows` for the parent.
  void hand_up(const FrontView& view, const double* rows);

 private:
  const EliminationPlan& plan_;
  Count vectors_;
  ArenaLayout layout_;
  LargeVector<double> arena_;
};

void substitute_forward(const PanelTree& tree, std::span<double> vectors);
void substitute_backward(const PanelTree& tree, std::span<double> vectors);

}  // namespace struve
