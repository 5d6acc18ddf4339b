#pragma once

#include "solver/linear/front_view.hpp"

namespace struve {

/// Forward substitution a front at a time. Like update matrices, the sums for a front's boundary pass from child to
/// parent, so subtrees never write to the same place and the result does not depend on their timing.
class ForwardSubstitution {
 public:
  ForwardSubstitution(const EliminationPlan& plan, const Schedule& schedule, std::span<double> vectors);
  /// `map` must have entered the front.
  void eliminate(const FrontView& view, RowMap& map);

 private:
  const EliminationPlan& plan_;
  std::span<double> vectors_;
  Count count_;
  ArenaLayout layout_;
  LargeVector<double> arena_;
  PerThread<LargeVector<double>> rows_;
};

void substitute_forward(const PanelTree& tree, std::span<double> vectors);
void substitute_backward(const PanelTree& tree, std::span<double> vectors);

}  // namespace struve
