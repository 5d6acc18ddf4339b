#include "solver/linear/selected_inverse.hpp"

namespace struve {
namespace {

constexpr Index kUnfoldedStrips = 3;

Count workspace_size(const Front& front) {
  return panel_size(front) + Count{padded(front.pivots)} * (front.pivots + padded(front.boundary));
}

Count unfolded_size(const Front& front) { return Count{kUnfoldedStrips} * kStripRows * padded(front.boundary); }

class SelectedInversion {
 public:
  SelectedInversion(const EliminationPlan& plan, const ArenaLayout& layout, std::span<double> arena,
                    BlockMatrix& matrix)
      : plan_(plan), layout_(layout), arena_(arena), matrix_(matrix), maps_(plan) {}

  void start_from(const SquareMatrix& outer) {
    double* root = boundary_block(plan_.root());
    for (Index row = 0; row < outer.size(); ++row) {
      for (Index column = 0; column <= row; ++column) root[triangle_entry(row, column)] = outer(row, column);
    }
  }

  void visit(const FrontView& factor) {
    const FrontView inverse{factor.index, factor.front, room_in(workspaces_.local(), workspace_size(factor.front)),
                            factor.shared};
    if (factor.front.pivots > 0) invert(factor, inverse);
    RowMap& map = maps_.local();
    map.enter(factor.index);
    keep_pattern(inverse, map);
    for (const Index child : plan_.children[factor.index]) {
      const Embedding embedding = map.embed(child, boundary_block(child), inverse, boundary_block(factor.index));
      inverse.for_strips(embedding.count, [&](Index first, Index last) { kernels().extract(embedding, first, last); });
    }
  }

 private:
  double* boundary_block(Index front) { return arena_.data() + layout_.offset[front]; }

  void invert(const FrontView& factor, const FrontView& inverse) {
    const Kernels& kernel = kernels();
    const Index pivots = factor.front.pivots;
    const Index boundary = factor.front.boundary;
    const Strips g = rectangle_at(inverse.panel + panel_size(factor.front), pivots);
    const Strips y = rectangle_at(g.data + Count{padded(pivots)} * pivots, padded(boundary));  // Yᵀ
    const Strips z11 = triangle_at(inverse.panel);
    const Strips z21 = inverse.rectangle();

    std::fill(g.data, y.data, 0.0);
    for (Index row = 0; row < pivots; ++row)
      g.data[row / kStripRows * g.stride + Count{row} * kStripRows + row % kStripRows] = 1;
    factor.for_strips(pivots, [&](Index first, Index last) {
      kernel.solve_strips(g, factor.panel, pivots, true, first, last);
      kernel.multiply({y, g, factor.rectangle(), boundary, pivots, Store::assign, false, true}, first, last);
    });
    factor.multiply({z11, g, g, pivots, pivots, Store::assign, true, true}, pivots);

    // Z₂₁ comes a few strips at a time, from whole rows of Z₂₂.
    factor.for_strips(boundary, [&](Index first, Index last) {
      const Strips rows = rectangle_at(room_in(unfolded_.local(), unfolded_size(factor.front)), padded(boundary));
      for (Index strip = first; strip < last; strip += kUnfoldedStrips) {
        const Index count = std::min(kUnfoldedStrips, last - strip);
        kernel.unfold(rows, boundary_block(factor.index), boundary, strip, strip + count);
        const Strips target = rectangle_at(z21.data + strip * z21.stride, pivots);
        kernel.multiply({target, rows, y, pivots, boundary, Store::assign_negated}, 0, count);
      }
    });

    // Yᵀ Z₂₁ is symmetric, so it is also Z₂₁ᵀ Y, which comes from a few transposed columns of Z₂₁ at a time.
    factor.for_strips(pivots, [&](Index first, Index last) {
      const Strips rows = rectangle_at(room_in(unfolded_.local(), unfolded_size(factor.front)), padded(boundary));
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

  void keep_pattern(const FrontView& inverse, const RowMap& map) {
    const Front& front = inverse.front;
    map.for_entries(
        matrix_, front.first_node, front.end_node, [&](double* values, Index row, Index column, Index width) {
          const double* source = inverse.panel_row(row);
          for (Index next = column; next < column + width; ++next) {
            *values++ = next <= row ? source[Count{next} * kStripRows] : inverse.panel[triangle_entry(next, row)];
          }
        });
    if (inverse.index != plan_.root()) return;
    const double* outer = boundary_block(inverse.index);
    map.for_entries(matrix_, front.end_node, plan_.node_count(),
                    [&](double* values, Index row, Index column, Index width) {
                      for (Index next = column; next < column + width; ++next) {
                        *values++ = outer[triangle_entry(std::max(row, next), std::min(row, next))];
                      }
                    });
  }

  const EliminationPlan& plan_;
  const ArenaLayout& layout_;
  std::span<double> arena_;
  BlockMatrix& matrix_;
  PerThread<RowMap> maps_;
  PerThread<LargeVector<double>> workspaces_;
  PerThread<LargeVector<double>> unfolded_;
};

}  // namespace

void invert_selected(const PanelTree& tree, const ArenaLayout& layout, std::span<double> arena, BlockMatrix& matrix,
                     const SquareMatrix& outer) {
  SelectedInversion inversion(tree.plan, layout, arena, matrix);
  inversion.start_from(outer);
  tree.pass(Travel::to_leaves, "inverting", [&](const FrontView& view) { inversion.visit(view); });
}

Count selected_inverse_bytes(const EliminationPlan& plan) {
  Count largest = 0;
  for (const Front& front : plan.fronts) largest = std::max(largest, workspace_size(front) + unfolded_size(front));
  return thread_count() * (largest * Count{sizeof(double)} + plan.node_count() * Count{sizeof(Index)});
}

}  // namespace struve
