#include "solver/linear/multifrontal_factor.hpp"

#include <array>

#include "solver/linear/moduli.hpp"
#include "solver/linear/selected_inverse.hpp"
#include "solver/linear/substitution.hpp"

namespace struve {
namespace {

std::unique_ptr<PanelStore> make_store(const Schedule& schedule, const FactorOptions& options) {
  if (options.solver != Solver::out_of_core) return store_in_memory(schedule);
  auto device = options.scratch.open();
  device->reserve(schedule.total_size() * Count{sizeof(double)});
  return store_on_device(schedule, std::move(device));
}

}  // namespace

MultifrontalFactor::MultifrontalFactor(const EliminationPlan& plan, const FactorOptions& options)
    : plan_(plan),
      progress_(options.progress),
      schedule_(plan, thread_count(), options.granularity),
      layout_(schedule_.lay_out(update_size)),
      store_(make_store(schedule_, options)) {}

Reduction MultifrontalFactor::factorize(NormalEquations& normals) {
  arena_.resize(layout_.size);
  ForwardSubstitution substitution(plan_, schedule_, normals.right_side);
  PerThread<RowMap> maps(plan_);
  std::vector<std::vector<WeakPivot>> weak_pivots(schedule_.segments().size());
  tree().for_segments(Travel::to_root, "factoring", [&](Index segment) {
    Panels panels = store_->borrow(segment);
    RowMap& map = maps.local();
    tree().for_fronts(segment, panels.get(), Travel::to_root, [&](const FrontView& view) {
      map.enter(view.index);
      eliminate(view, normals.matrix, map, weak_pivots[segment]);
      substitution.eliminate(view, map);
    });
    store_->save(segment, std::move(panels));
  });
  store_->flush();
  Reduction reduction{.outer = schur_complement(normals.matrix, maps.local())};
  for (const auto& found : weak_pivots)
    reduction.weak_pivots.insert(reduction.weak_pivots.end(), found.begin(), found.end());
  return reduction;
}

/// The update matrix starts as −L₂₁L₂₁ᵀ and gets the children's share afterwards, which saves clearing it.
void MultifrontalFactor::eliminate(const FrontView& view, const BlockMatrix& matrix, RowMap& map,
                                   std::vector<WeakPivot>& weak_pivots) {
  const Front& front = view.front;
  const Strips rectangle = view.rectangle();
  std::fill(view.panel, rectangle.data, 0.0);
  view.for_strips(front.boundary, [&](Index first, Index last) {
    std::fill(rectangle.data + first * rectangle.stride, rectangle.data + last * rectangle.stride, 0.0);
  });
  map.for_entries(matrix, front.first_node, front.end_node,
                  [&](const double* values, Index row, Index column, Index width) {
                    double* target = view.panel_row(row);
                    for (Index next = column; next < std::min(column + width, row + 1); ++next)
                      target[Count{next} * kStripRows] = *values++;
                  });
  std::array<double, EliminationPlan::kMostPivots> ratios;  // NOLINT(*-member-init): only the used part is set
  for (Index pivot = 0; pivot < front.pivots; ++pivot) ratios[pivot] = view.panel[triangle_entry(pivot, pivot)];
  add_children(view, map, FrontPart::panel);

  kernels().factor_triangle(view.panel, front.pivots, ratios.data(), WeakPivot::kHeld);
  for (Index pivot = 0; pivot < front.pivots; ++pivot) {
    if (!(ratios[pivot] > WeakPivot::kReported)) weak_pivots.push_back({front.first_pivot + pivot, ratios[pivot]});
  }
  view.for_strips(front.boundary, [&](Index first, Index last) {
    kernels().solve_strips(rectangle, view.panel, front.pivots, false, first, last);
  });
  view.multiply({triangle_at(update_of(view.index)), rectangle, rectangle, front.boundary, front.pivots,
                 Store::assign_negated, true},
                front.boundary);
  add_children(view, map, FrontPart::update);
}

void MultifrontalFactor::add_children(const FrontView& view, RowMap& map, FrontPart part) {
  for (const Index child : plan_.children[view.index]) {
    const Embedding embedding = map.embed(child, update_of(child), view, update_of(view.index));
    view.for_strips(embedding.count,
                    [&](Index first, Index last) { kernels().extend_add(embedding, part, first, last); });
  }
}

SquareMatrix MultifrontalFactor::schur_complement(const BlockMatrix& matrix, RowMap& map) {
  SquareMatrix outer(plan_.outer_count());
  map.enter(plan_.root());
  map.for_entries(matrix, plan_.fronts.back().end_node, plan_.node_count(),
                  [&](const double* values, Index row, Index column, Index width) {
                    std::copy_n(values, width, &outer(row, column));
                  });
  const double* update = update_of(plan_.root());
  for (Index row = 0; row < outer.size(); ++row) {
    for (Index column = 0; column <= row; ++column) {
      outer(column, row) = outer(row, column) += update[triangle_entry(row, column)];
    }
  }
  return outer;
}

void MultifrontalFactor::forward(std::span<double> vectors) { substitute_forward(tree(), vectors); }

void MultifrontalFactor::backward(std::span<double> vectors) { substitute_backward(tree(), vectors); }

void MultifrontalFactor::invert_on_pattern(BlockMatrix& matrix, const SquareMatrix& outer) {
  arena_.resize(layout_.size);
  invert_selected(tree(), layout_, arena_, matrix, outer);
  arena_ = {};
}

std::vector<SquareMatrix> MultifrontalFactor::cofactors(std::span<const FunctionGroup> groups,
                                                        const SquareMatrix& outer) {
  return cofactors_from_moduli(tree(), groups, outer);
}

}  // namespace struve
