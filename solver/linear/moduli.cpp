#include "solver/linear/moduli.hpp"

#include <map>

namespace struve {
namespace {

constexpr Index kBatchFunctions = 24;
constexpr Index kBatchesInPass = 32;

/// Functions that travel to the root together, as the rows of a matrix X whose columns are a front's rows. A front
/// treats them as it treats its boundary: X₁ ← X₁ L₁₁⁻ᵀ, X₂ ← X₂ − X₁ L₂₁ᵀ.
class Batch {
 public:
  void add(Index group, const FunctionGroup& functions, const EliminationPlan& plan) {
    groups_.emplace_back(group, count_);
    for (const LinearFunction& function : functions) {
      for (const Term& term : function) waiting_[plan.front_of_unknown(term.unknown)].terms.emplace_back(count_, term);
      ++count_;
    }
  }
  [[nodiscard]] Index count() const { return count_; }
  [[nodiscard]] Index next_front() const { return waiting_.empty() ? INT32_MAX : waiting_.begin()->first; }

  void advance(const FrontView& view, const EliminationPlan& plan, RowMap& map, const SquareMatrix& outer) {
    const Front& front = view.front;
    const Index strips = strips_for(count_);
    products_.resize(triangle_size(count_));
    LargeVector<double> values = assemble(view, plan, map);
    const Strips x1 = rectangle_at(values.data(), view.padded_rows());
    const Strips x2{x1.data + Count{padded(front.pivots)} * kStripRows, x1.stride, 0};
    const Strips products = triangle_at(products_.data());
    if (view.index == plan.root()) {
      add_outer_share(x2, outer);
      return;
    }
    kernels().solve_strips(x1, view.panel, front.pivots, false, 0, strips);
    kernels().multiply({x2, x1, view.rectangle(), front.boundary, front.pivots, Store::subtract}, 0, strips);
    kernels().multiply({products, x1, x1, count_, front.pivots, Store::add, true}, 0, strips);
    waiting_[front.parent].children.emplace_back(view.index, std::move(values));
  }

  void deliver(std::span<SquareMatrix> results) {
    products_.resize(triangle_size(count_));
    for (const auto& [group, first] : groups_) {
      SquareMatrix& result = results[group];
      for (Index row = 0; row < result.size(); ++row) {
        for (Index column = 0; column <= row; ++column) {
          result(row, column) = result(column, row) = products_[triangle_entry(first + row, first + column)];
        }
      }
    }
  }

 private:
  struct Inbox {
    std::vector<std::pair<Index, Term>> terms;
    std::vector<std::pair<Index, LargeVector<double>>> children;
  };

  LargeVector<double> assemble(const FrontView& view, const EliminationPlan& plan, RowMap& map) {
    const Inbox inbox = std::move(waiting_.extract(waiting_.begin()).mapped());
    const Count stride = Count{view.padded_rows()} * kStripRows;
    LargeVector<double> values(strips_for(count_) * stride);
    for (const auto& [function, term] : inbox.terms) {
      const Count row = term.unknown - view.front.first_pivot;
      values[function / kStripRows * stride + row * kStripRows + function % kStripRows] += term.coefficient;
    }
    for (const auto& [child, handed] : inbox.children) {
      const std::span<const Index> rows = map.rows_of_child(child);
      for (Index strip = 0; strip < strips_for(count_); ++strip) {
        const double* source = handed.data() + strip * (std::ssize(handed) / strips_for(count_)) +
                               Count{padded(plan.fronts[child].pivots)} * kStripRows;
        for (const Count row : rows) {
          for (Index lane = 0; lane < kStripRows; ++lane) values[strip * stride + row * kStripRows + lane] += *source++;
        }
      }
    }
    return values;
  }

  /// X Q Xᵀ for what has reached the outer unknowns, whose cofactors are Q.
  void add_outer_share(const Strips& x, const SquareMatrix& outer) {
    const auto entry = [&](Index function, Count column) {
      return x.data[function / kStripRows * x.stride + column * kStripRows + function % kStripRows];
    };
    for (Index first = 0; first < count_; ++first) {
      for (Index row = 0; row < outer.size(); ++row) {
        double weighted = 0;
        for (Index column = 0; column < outer.size(); ++column)
          weighted += outer(std::max(row, column), std::min(row, column)) * entry(first, column);
        for (Index second = 0; second <= first; ++second) {
          products_[triangle_entry(first, second)] += weighted * entry(second, row);
        }
      }
    }
  }

  std::vector<std::pair<Index, Index>> groups_;  // and the first function of each
  Index count_ = 0;
  std::map<Index, Inbox> waiting_;  // by front
  LargeVector<double> products_;
};

void run_pass(const PanelTree& tree, std::vector<Batch>& batches, const SquareMatrix& outer) {
  PerThread<RowMap> maps(tree.plan);
  const auto next_front = [&] { return std::ranges::min_element(batches, {}, &Batch::next_front)->next_front(); };
  tree.source.begin_pass(Travel::at_random);
  for (Index segment = 0; segment < size_of(tree.schedule.segments()); ++segment) {
    if (next_front() >= tree.schedule.segments()[segment].end_front) continue;
    tree.for_fronts(segment, tree.source.load(segment).get(), Travel::to_root, [&](const FrontView& view) {
      std::vector<Batch*> here;
      for (Batch& batch : batches) {
        if (batch.next_front() == view.index) here.push_back(&batch);
      }
      parallel_ranges(size_of(here), view.shared ? 1 : kBatchesInPass, [&](Index first, Index last) {
        maps.local().enter(view.index);
        for (Index batch = first; batch < last; ++batch) here[batch]->advance(view, tree.plan, maps.local(), outer);
      });
    });
  }
}

}  // namespace

std::vector<SquareMatrix> cofactors_from_moduli(const PanelTree& tree, std::span<const FunctionGroup> groups,
                                                const SquareMatrix& outer) {
  std::vector<SquareMatrix> results;
  std::vector<std::pair<Index, Index>> order;  // groups that start near each other share most of their paths
  for (const FunctionGroup& group : groups) {
    order.emplace_back(group.empty() || group[0].empty() ? 0 : group[0][0].unknown, size_of(results));
    results.emplace_back(size_of(group));
  }
  std::ranges::sort(order);
  for (Index next = 0; next < size_of(order);) {
    report(tree.progress, "computing moduli", static_cast<double>(next) / size_of(order));
    std::vector<Batch> batches;
    while (next < size_of(order) && size_of(batches) < kBatchesInPass) {
      Batch& batch = batches.emplace_back();
      for (; next < size_of(order) && batch.count() < kBatchFunctions; ++next) {
        batch.add(order[next].second, groups[order[next].second], tree.plan);
      }
    }
    run_pass(tree, batches, outer);
    for (Batch& batch : batches) batch.deliver(results);
  }
  return results;
}

}  // namespace struve
