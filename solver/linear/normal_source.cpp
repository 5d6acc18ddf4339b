#include "solver/linear/normal_source.hpp"

namespace struve {

void FrontSum::begin(const FrontView& view, Outlet outlet) {
  view_ = &view;
  panel_columns_ = view.panel == nullptr ? 0 : view.front.pivots;
  outlet_ = std::move(outlet);
  waiting_.clear();
  map.enter(view.index);
  right_side = room_in(vectors_, Count{2} * view.padded_rows());
  diagonal = right_side + view.padded_rows();
  std::fill(right_side, diagonal + view.padded_rows(), 0.0);
}

void FrontSum::flush() {
  if (!waiting_.empty()) outlet_(waiting_);
  waiting_.clear();
}

void FrontSum::add_equation(std::span<const Coefficient> a, double misclosure) {
  std::size_t in_panel = 0;
  for (std::size_t last = 0; last < a.size(); ++last) {
    const auto [row, value] = a[last];
    right_side[row] += value * misclosure;
    diagonal[row] += value * value;
    if (row < panel_columns_) ++in_panel;
    if (in_panel > 0) {
      double* target = view_->panel_row(row);
      for (const Coefficient& column : a.first(in_panel))
        target[Count{column.row} * kStripRows] += value * column.value;
    }
    for (std::size_t column = in_panel; column <= last; ++column) {
      waiting_.push_back({row, a[column].row, value * a[column].value});
    }
    if (waiting_.size() > kMostWaiting) flush();
  }
}

NormalEquations::NormalEquations(NormalSource& source)
    : matrix(source.pattern()), right_side(matrix.plan().unknown_count()), diagonal(right_side.size()) {
  const EliminationPlan& plan = matrix.plan();
  FrontSum sum(plan);
  for (Index front = 0; front <= plan.root(); ++front) {
    const std::vector<RowOwner> owners = owners_of_rows(plan, front);
    const FrontView view{front, plan.fronts[front], nullptr, false};
    sum.begin(view, [&](std::span<const FrontSum::Entry> entries) {
      for (const FrontSum::Entry& entry : entries) {
        const RowOwner row = owners[entry.row];
        const RowOwner column = owners[entry.column];
        matrix.values()[matrix.offset(row.at, column.at) + Count{row.within} * plan.width(column.at) + column.within] +=
            entry.value;
      }
    });
    source.add_to(sum);
    sum.flush();
    for (Index row = 0; row < size_of(owners); ++row) {
      if (owners[row].at == kNone) continue;
      const Index unknown = plan.first_unknown[owners[row].at] + owners[row].within;
      right_side[unknown] += sum.right_side[row];
      diagonal[unknown] += sum.diagonal[row];
    }
  }
  matrix.mirror_diagonal_blocks();
}

void NormalEquations::add_to(FrontSum& sum) {
  const EliminationPlan& plan = matrix.plan();
  const auto [first, end] = plan.own_nodes(sum.front());
  sum.map.for_entries(matrix, first, end, [&](const double* values, Index row, Index column, Index width) {
    for (Index next = column; next < std::min(column + width, row + 1); ++next) sum.add(row, next, *values++);
  });
  std::ranges::copy(right_side.slice(plan.first_unknown[first], plan.first_unknown[end]), sum.right_side);
}

BlockMatrix NormalEquations::pattern() const {
  BlockMatrix zero = matrix;
  zero.set_zero();
  return zero;
}

std::vector<RowOwner> owners_of_rows(const EliminationPlan& plan, Index front) {
  const Front& own = plan.fronts[front];
  std::vector<RowOwner> owners;
  const auto add = [&](Index at) {
    for (Index within = 0; within < plan.width(at); ++within) owners.push_back({at, within});
  };
  for (Index at = own.first_node; at < own.end_node; ++at) add(at);
  owners.resize(padded(own.pivots));
  for (const Index at : plan.boundary_nodes[front]) add(at);
  return owners;
}

}  // namespace struve
