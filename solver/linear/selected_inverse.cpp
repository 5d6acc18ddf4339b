#include "solver/linear/selected_inverse.hpp"

#include <mutex>

namespace struve {
namespace {

constexpr Index kUnfoldedStrips = 3;

/// The panel of Z, and the probes.
Count result_size(const Front& front) {
  return panel_size(front) + Count{kProbes} * (padded(front.pivots) + front.boundary);
}
/// G, Yᵀ and the probes' loads.
Count scratch_size(const Front& front) {
  return Count{padded(front.pivots)} * (front.pivots + padded(front.boundary) + kProbes);
}
Count unfolded_size(const Front& front) { return Count{kUnfoldedStrips} * kStripRows * padded(front.boundary); }

/// Carries Z₂₂ and z₂ from each front to its children.
class InverseWalk {
 public:
  InverseWalk(const EliminationPlan& plan, const Schedule& schedule, const SquareMatrix& outer,
              const InverseVisitor& visit)
      : plan_(plan), layout_(schedule.lay_out(handed_size)), arena_(layout_.size), visit_(visit), maps_(plan) {
    double* root = corner_of(plan_.root());
    for (Index row = 0; row < outer.size(); ++row) {
      for (Index column = 0; column <= row; ++column) root[triangle_entry(row, column)] = outer(row, column);
    }
  }

  /// `fill(inverse, scratch)` computes the front's own part.
  template <class Fill>
  void step(Index segment, Index index, bool shared, const Fill& fill) {
    const Front& front = plan_.fronts[index];
    // Shared fronts are the large ones, and any thread may lead them: they borrow a workspace, so that few grow.
    LargeVector<double> borrowed = shared ? borrow() : LargeVector<double>();
    double* panel = room_in(shared ? borrowed : workspaces_.local(), result_size(front) + scratch_size(front));
    RowMap& map = maps_.local();
    map.enter(index);
    const InverseFront inverse{
        {index, front, panel, shared}, corner_of(index), panel + panel_size(front), map, segment};
    std::copy_n(probes_of(index), Count{kProbes} * front.boundary, inverse.probes_at(padded(front.pivots)));
    if (front.pivots > 0) fill(inverse, panel + result_size(front));
    visit_(inverse);
    for (const Index child : plan_.children[index]) {
      const Embedding embedding = map.embed(child, corner_of(child), inverse.view, inverse.corner);
      inverse.view.for_strips(embedding.count,
                              [&](Index first, Index last) { kernels().extract(embedding, first, last); });
      double* next = probes_of(child);
      for (const Index row : std::span(embedding.rows, embedding.count)) {
        next = std::copy_n(inverse.probes_at(row), kProbes, next);
      }
    }
    if (!shared) return;
    const std::scoped_lock lock(mutex_);
    idle_.push_back(std::move(borrowed));
  }

 private:
  double* corner_of(Index front) { return arena_.data() + layout_.offset[front]; }
  double* probes_of(Index front) { return corner_of(front) + update_size(plan_.fronts[front]); }

  LargeVector<double> borrow() {
    const std::scoped_lock lock(mutex_);
    if (idle_.empty()) return {};
    LargeVector<double> workspace = std::move(idle_.back());
    idle_.pop_back();
    return workspace;
  }

  const EliminationPlan& plan_;
  ArenaLayout layout_;
  LargeVector<double> arena_;
  const InverseVisitor& visit_;
  PerThread<RowMap> maps_;
  PerThread<LargeVector<double>> workspaces_;
  std::vector<LargeVector<double>> idle_;
  std::mutex mutex_;
};

void solve_probes(const InverseFront& inverse, const Strips& g, const Strips& y, double* loads) {
  const Front& front = inverse.view.front;
  for (Index pivot = 0; pivot < front.pivots; ++pivot) {
    const std::uint8_t signs = probe_signs(front.first_pivot + pivot);
    for (int probe = 0; probe < kProbes; ++probe) loads[pivot * kProbes + probe] = probe_load(signs, probe);
  }
  const auto strip = [](double* values) { return Strips{values, 0, 0}; };
  const Strips own = strip(inverse.probes);
  kernels().multiply({own, strip(loads), g, front.pivots, front.pivots, Store::assign}, 0, 1);
  kernels().multiply(
      {own, strip(inverse.probes_at(padded(front.pivots))), y, front.pivots, front.boundary, Store::subtract}, 0, 1);
}

void invert_front(const FrontView& factor, const InverseFront& inverse, double* scratch,
                  PerThread<LargeVector<double>>& unfolded) {
  const Kernels& kernel = kernels();
  const Index pivots = factor.front.pivots;
  const Index boundary = factor.front.boundary;
  const Strips g = rectangle_at(scratch, pivots);
  const Strips y = rectangle_at(g.data + Count{padded(pivots)} * pivots, padded(boundary));  // Yᵀ
  const Strips z11 = triangle_at(inverse.view.panel);
  const Strips z21 = inverse.view.rectangle();

  std::fill(g.data, y.data, 0.0);
  for (Index row = 0; row < pivots; ++row)
    g.data[row / kStripRows * g.stride + Count{row} * kStripRows + row % kStripRows] = 1;
  factor.for_strips(pivots, [&](Index first, Index last) {
    kernel.solve_strips(g, factor.panel, pivots, true, first, last);
    kernel.multiply({y, g, factor.rectangle(), boundary, pivots, Store::assign, false, true}, first, last);
  });
  factor.multiply({z11, g, g, pivots, pivots, Store::assign, true, true}, pivots);
  solve_probes(inverse, g, y, y.data + strips_for(pivots) * y.stride);

  // Z₂₁ comes a few strips at a time, from whole rows of Z₂₂.
  factor.for_strips(boundary, [&](Index first, Index last) {
    const Strips rows = rectangle_at(room_in(unfolded.local(), unfolded_size(factor.front)), padded(boundary));
    for (Index strip = first; strip < last; strip += kUnfoldedStrips) {
      const Index count = std::min(kUnfoldedStrips, last - strip);
      kernel.unfold(rows, inverse.corner, boundary, strip, strip + count);
      const Strips target = rectangle_at(z21.data + strip * z21.stride, pivots);
      kernel.multiply({target, rows, y, pivots, boundary, Store::assign_negated}, 0, count);
    }
  });
  // Yᵀ Z₂₁ is symmetric, so it is also Z₂₁ᵀ Y, which comes from a few transposed columns of Z₂₁ at a time.
  factor.for_strips(pivots, [&](Index first, Index last) {
    const Strips rows = rectangle_at(room_in(unfolded.local(), unfolded_size(factor.front)), padded(boundary));
    for (Index strip = first; strip < last; strip += kUnfoldedStrips) {
      const Index count = std::min(kUnfoldedStrips, last - strip);
      const Strips columns = rectangle_at(z21.data + Count{strip} * kStripRows * kStripRows, pivots);
      kernel.transpose(rows, columns, std::min(count * kStripRows, pivots - strip * kStripRows), 0,
                       strips_for(boundary));
      const Strips z12{rows.data - strip * rows.stride, rows.stride, 0};
      kernel.multiply({z11, z12, y, pivots, boundary, Store::subtract, true}, strip, strip + count);
    }
  });
}

}  // namespace

void InverseFront::copy_to(BlockMatrix& matrix) const {
  const auto [first, end] = matrix.plan().own_nodes(view.index);
  map.for_entries(matrix, first, end, [&](double* values, Index row, Index column, Index width) {
    for (Index next = column; next < column + width; ++next)
      *values++ = (*this)(std::max(row, next), std::min(row, next));
  });
}

void invert_selected(const PanelTree& tree, const SquareMatrix& outer, const InverseVisitor& visit) {
  InverseWalk walk(tree.plan, tree.schedule, outer, visit);
  PerThread<LargeVector<double>> unfolded;
  tree.source.begin_pass(Travel::to_leaves);
  tree.for_segments(Travel::to_leaves, "inverting", [&](Index segment) {
    tree.for_fronts(segment, tree.source.load(segment).get(), Travel::to_leaves, [&](const FrontView& factor) {
      walk.step(segment, factor.index, factor.shared, [&](const InverseFront& inverse, double* scratch) {
        invert_front(factor, inverse, scratch, unfolded);
      });
    });
  });
}

void walk_inverse(const EliminationPlan& plan, const InverseVisitor& fill, const InverseVisitor& visit) {
  const Schedule schedule(plan, 1);
  InverseWalk walk(plan, schedule, SquareMatrix(), visit);
  schedule.root_to_leaves([&](Index segment) {
    const Segment& own = schedule.segments()[segment];
    for (Index front = own.end_front - 1; front >= own.first_front; --front) {
      walk.step(segment, front, false, [&](const InverseFront& inverse, double* /*scratch*/) { fill(inverse); });
    }
  });
}

Count selected_inverse_bytes(const EliminationPlan& plan, const Schedule& schedule, int threads) {
  Count own = 0;  // of each thread
  Count unfolded = 0;
  Count alone = 0;  // of a shared front while no other runs
  Count among_others = 0;
  for (const Segment& segment : schedule.segments()) {
    Count& largest = !segment.shared ? own : segment.concurrent ? among_others : alone;
    for (const Front& front : plan.fronts.slice(segment.first_front, segment.end_front)) {
      largest = std::max(largest, result_size(front) + scratch_size(front));
      unfolded = std::max(unfolded, unfolded_size(front));
    }
  }
  const Count doubles = threads * (own + unfolded) + std::max(alone, among_others) + (threads - 1) * among_others;
  return doubles * Count{sizeof(double)} + threads * plan.node_count() * Count{sizeof(Index)};
}

}  // namespace struve
