#include "solver/linear/multifrontal_factor.hpp"

#include "solver/linear/moduli.hpp"
#include "solver/linear/normal_source.hpp"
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

/// One pass from the leaves to the root.
class Elimination {
 public:
  Elimination(const EliminationPlan& plan, const Schedule& schedule, NormalSource& source, std::span<double> right_side,
              std::span<double> diagonal)
      : plan_(plan),
        source_(source),
        right_side_(right_side),
        diagonal_(diagonal),
        layout_(schedule.lay_out(update_size)),
        arena_(layout_.size),
        vectors_(plan, schedule, 2),
        sums_(plan) {}

  /// The update matrix starts as −L₂₁L₂₁ᵀ and gets its other shares afterwards, which saves clearing it. Only a front
  /// with more entries for it than can wait has to.
  void eliminate(const FrontView& view, Pivots& pivots) {
    const Front& front = view.front;
    const Strips rectangle = view.rectangle();
    double* update = update_of(view.index);
    std::fill(view.panel, rectangle.data, 0.0);
    view.for_strips(front.boundary, [&](Index first, Index last) {
      std::fill(rectangle.data + first * rectangle.stride, rectangle.data + last * rectangle.stride, 0.0);
    });

    struct {
      double* values;
      bool begun = false;
    } corner{update};
    FrontSum& sum = sums_.local();
    sum.begin(view, [&corner, &front](std::span<const FrontSum::Entry> entries) {
      if (!std::exchange(corner.begun, true)) std::fill_n(corner.values, update_size(front), 0.0);
      const Index first = padded(front.pivots);
      for (const auto& [row, column, value] : entries)
        corner.values[triangle_entry(row - first, column - first)] += value;
    });
    source_.add_to(sum);
    vectors_.collect(view, sum.map, sum.right_side);
    add_children(view, sum.map, FrontPart::panel);

    factor_pivots(view, sum.diagonal, pivots);
    view.for_strips(front.boundary, [&](Index first, Index last) {
      kernels().solve_strips(rectangle, view.panel, front.pivots, false, first, last);
    });
    const Store store = std::exchange(corner.begun, true) ? Store::subtract : Store::assign_negated;
    view.multiply({triangle_at(update), rectangle, rectangle, front.boundary, front.pivots, store, true},
                  front.boundary);
    sum.flush();
    add_children(view, sum.map, FrontPart::update);

    kernels().forward(view.panel, front.pivots, front.boundary, sum.right_side);
    vectors_.hand_up(view, sum.right_side);
    const Index own_rows = view.index == plan_.root() ? front.boundary : front.pivots;
    std::copy_n(sum.right_side, own_rows, right_side_.begin() + front.first_pivot);
    if (!diagonal_.empty()) std::copy_n(sum.diagonal, own_rows, diagonal_.begin() + front.first_pivot);
  }

  SquareMatrix schur_complement() {
    SquareMatrix outer(plan_.outer_count());
    const double* update = update_of(plan_.root());
    for (Index row = 0; row < outer.size(); ++row) {
      for (Index column = 0; column <= row; ++column) {
        outer(column, row) = outer(row, column) = update[triangle_entry(row, column)];
      }
    }
    return outer;
  }

 private:
  double* update_of(Index front) { return arena_.data() + layout_.offset[front]; }

  static void factor_pivots(const FrontView& view, const double* diagonal, Pivots& pivots) {
    const Front& front = view.front;
    std::array<double, EliminationPlan::kMostPivots> ratios;  // NOLINT(*-member-init): only the used part is set
    std::copy_n(diagonal, front.pivots, ratios.begin());
    kernels().factor_triangle(view.panel, front.pivots, ratios.data(), DeadPivot::kRatio);
    for (Index pivot = 0; pivot < front.pivots; ++pivot)
      pivots.note(front.first_pivot + pivot, ratios[pivot], diagonal[pivot]);
  }

  void add_children(const FrontView& view, RowMap& map, FrontPart part) {
    for (const Index child : plan_.children[view.index]) {
      const Embedding embedding = map.embed(child, update_of(child), view, update_of(view.index));
      view.for_strips(embedding.count,
                      [&](Index first, Index last) { kernels().extend_add(embedding, part, first, last); });
    }
  }

  const EliminationPlan& plan_;
  NormalSource& source_;
  std::span<double> right_side_;
  std::span<double> diagonal_;
  ArenaLayout layout_;
  LargeVector<double> arena_;
  BoundarySums vectors_;  // the right-hand side and the diagonal
  PerThread<FrontSum> sums_;
};

}  // namespace

MultifrontalFactor::MultifrontalFactor(const EliminationPlan& plan, const FactorOptions& options)
    : plan_(plan),
      progress_(options.progress),
      schedule_(plan, thread_count(), options.granularity, options.solver == Solver::out_of_core),
      store_(make_store(schedule_, options)) {}

Reduction MultifrontalFactor::factorize(NormalSource& source, std::span<double> diagonal) {
  Reduction reduction{.right_side = LargeVector<double>(plan_.unknown_count())};
  Elimination elimination(plan_, schedule_, source, reduction.right_side, diagonal);
  std::vector<Pivots> pivots(schedule_.segments().size());
  tree().for_segments(Travel::to_root, "factoring", [&](Index segment) {
    Panels panels = store_->borrow(segment);
    Pivots own;
    tree().for_fronts(segment, panels.get(), Travel::to_root,
                      [&](const FrontView& view) { elimination.eliminate(view, own); });
    pivots[segment] = std::move(own);
    store_->save(segment, std::move(panels));
  });
  store_->flush();
  reduction.outer = elimination.schur_complement();
  for (const Pivots& own : pivots) reduction.pivots.note(own);
  return reduction;
}

double MultifrontalFactor::log_determinant() const {
  LargeVector<double> sums(plan_.fronts.size());
  tree().pass(Travel::to_root, "summing the pivots", [&](const FrontView& view) {
    for (Index pivot = 0; pivot < view.front.pivots; ++pivot)  // a panel holds 1 / Lⱼⱼ
      sums[view.index] -= 2 * std::log(view.panel[triangle_entry(pivot, pivot)]);
  });
  return std::accumulate(sums.begin(), sums.end(), 0.0);
}

void MultifrontalFactor::forward(std::span<double> vectors) { substitute_forward(tree(), vectors); }

void MultifrontalFactor::backward(std::span<double> vectors) { substitute_backward(tree(), vectors); }

void MultifrontalFactor::invert(const SquareMatrix& outer, const InverseVisitor& visit) {
  invert_selected(tree(), outer, visit);
}

std::vector<SquareMatrix> MultifrontalFactor::cofactors(std::span<const FunctionGroup> groups,
                                                        const SquareMatrix& outer) {
  return cofactors_from_moduli(tree(), groups, outer);
}

}  // namespace struve
