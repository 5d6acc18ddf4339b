#include "solver/linear/substitution.hpp"

namespace struve {

BoundarySums::BoundarySums(const EliminationPlan& plan, const Schedule& schedule, Count vectors)
    : plan_(plan),
      vectors_(vectors),
      layout_(schedule.lay_out([&](const Front& front) { return vectors * front.boundary; })),
      arena_(layout_.size) {}

void BoundarySums::collect(const FrontView& view, RowMap& map, double* rows) const {
  for (const Index child : plan_.children[view.index]) {
    const std::span<const Index> targets = map.rows_of_child(child);
    const double* sums = arena_.data() + layout_.offset[child];
    for (Count vector = 0; vector < vectors_; ++vector) {
      for (const Index row : targets) rows[vector * view.padded_rows() + row] += *sums++;
    }
  }
}

void BoundarySums::hand_up(const FrontView& view, const double* rows) {
  double* next = arena_.data() + layout_.offset[view.index];
  for (Count vector = 0; vector < vectors_; ++vector) {
    next = std::copy_n(rows + vector * view.padded_rows() + padded(view.front.pivots), view.front.boundary, next);
  }
}

void substitute_forward(const PanelTree& tree, std::span<double> vectors) {
  const EliminationPlan& plan = tree.plan;
  const Count count = std::ssize(vectors) / std::max(plan.unknown_count(), 1);
  BoundarySums sums(plan, tree.schedule, count);
  PerThread<RowMap> maps(plan);
  PerThread<LargeVector<double>> buffers;
  tree.pass(Travel::to_root, "solving forward", [&](const FrontView& view) {
    const Front& front = view.front;
    const Index own_rows = view.index == plan.root() ? front.boundary : front.pivots;
    double* rows = room_in(buffers.local(), count * view.padded_rows());
    const auto own = [&](Count vector) { return vectors.data() + vector * plan.unknown_count() + front.first_pivot; };
    std::fill_n(rows, count * view.padded_rows(), 0.0);
    for (Count vector = 0; vector < count; ++vector)
      std::copy_n(own(vector), own_rows, rows + vector * view.padded_rows());
    maps.local().enter(view.index);
    sums.collect(view, maps.local(), rows);
    for (Count vector = 0; vector < count; ++vector) {
      kernels().forward(view.panel, front.pivots, front.boundary, rows + vector * view.padded_rows());
      std::copy_n(rows + vector * view.padded_rows(), own_rows, own(vector));
    }
    sums.hand_up(view, rows);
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
