#include "solver/linear/substitution.hpp"

namespace struve {

ForwardSubstitution::ForwardSubstitution(const EliminationPlan& plan, const Schedule& schedule,
                                         std::span<double> vectors)
    : plan_(plan),
      vectors_(vectors),
      count_(std::ssize(vectors) / std::max(plan.unknown_count(), 1)),
      layout_(schedule.lay_out([&](const Front& front) { return count_ * front.boundary; })),
      arena_(layout_.size) {}

void ForwardSubstitution::eliminate(const FrontView& view, RowMap& map) {
  const Front& front = view.front;
  double* x = room_in(rows_.local(), view.padded_rows());
  double* boundary = x + padded(front.pivots);
  for (Count vector = 0; vector < count_; ++vector) {
    double* own = vectors_.data() + vector * plan_.unknown_count() + front.first_pivot;
    std::fill(std::copy_n(own, front.pivots, x), x + view.padded_rows(), 0.0);
    for (const Index child : plan_.children[view.index]) {
      const double* sums = arena_.data() + layout_.offset[child] + vector * plan_.fronts[child].boundary;
      for (const Index row : map.rows_of_child(child)) x[row] += *sums++;
    }
    kernels().forward(view.panel, front.pivots, front.boundary, x);
    std::copy_n(x, front.pivots, own);
    if (view.index == plan_.root()) {
      for (Index outer = 0; outer < front.boundary; ++outer) own[outer] += boundary[outer];
    } else {
      std::copy_n(boundary, front.boundary, arena_.data() + layout_.offset[view.index] + vector * front.boundary);
    }
  }
}

void substitute_forward(const PanelTree& tree, std::span<double> vectors) {
  ForwardSubstitution substitution(tree.plan, tree.schedule, vectors);
  PerThread<RowMap> maps(tree.plan);
  tree.pass(Travel::to_root, "solving forward", [&](const FrontView& view) {
    maps.local().enter(view.index);
    substitution.eliminate(view, maps.local());
  });
}

void substitute_backward(const PanelTree& tree, std::span<double> vectors) {
  const EliminationPlan& plan = tree.plan;
  PerThread<LargeVector<double>> rows;
  tree.pass(Travel::to_leaves, "solving", [&](const FrontView& view) {
    const Front& front = view.front;
    double* x = room_in(rows.local(), view.padded_rows());
    for (double* vector = vectors.data(); vector < vectors.data() + vectors.size(); vector += plan.unknown_count()) {
      double* next = x + padded(front.pivots);
      std::fill(std::copy_n(vector + front.first_pivot, front.pivots, x), next, 0.0);
      for (const Index at : plan.boundary_nodes[view.index]) {
        for (Index unknown = plan.first_unknown[at]; unknown < plan.first_unknown[at + 1]; ++unknown) {
          *next++ = vector[unknown];
        }
      }
      std::fill(next, x + view.padded_rows(), 0.0);
      kernels().backward(view.panel, front.pivots, front.boundary, x);
      std::copy_n(x, front.pivots, vector + front.first_pivot);
    }
  });
}

}  // namespace struve
