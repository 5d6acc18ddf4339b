#include "solver/linear/front_view.hpp"

#include <atomic>

namespace struve {

void RowMap::enter(Index front) {
  const Front& own = plan_.fronts[front];
  for (Index at = own.first_node; at < own.end_node; ++at) row_[at] = plan_.first_unknown[at] - own.first_pivot;
  Index next = padded(own.pivots);
  for (const Index at : plan_.boundary_nodes[front]) row_[at] = std::exchange(next, next + plan_.width(at));
}

std::span<const Index> RowMap::rows_of_child(Index child) {
  const Index count = plan_.fronts[child].boundary;
  if (size_of(child_rows_) < count) child_rows_.resize(count);
  Index* next = child_rows_.data();
  for (const Index at : plan_.boundary_nodes[child]) {
    const Index end = row_[at] + plan_.width(at);
    for (Index row = row_[at]; row < end; ++row) *next++ = row;
  }
  return {child_rows_.data(), next};
}

Embedding RowMap::embed(Index child, double* child_update, const FrontView& parent, double* parent_update) {
  const std::span<const Index> rows = rows_of_child(child);
  const auto in_pivots = static_cast<Index>(std::ranges::lower_bound(rows, parent.front.pivots) - rows.begin());
  return {child_update, rows.data(), size_of(rows), in_pivots, parent.panel, parent_update, parent.front.pivots};
}

void PanelTree::for_fronts(Index segment, double* panels, Travel travel,
                           const std::function<void(const FrontView&)>& visit) const {
  const Segment& own = schedule.segments()[segment];
  for (Index front = own.first_front; front < own.end_front; ++front) {
    if (travel != Travel::to_leaves) visit({front, plan.fronts[front], panels, own.shared});
    panels += panel_size(plan.fronts[front]);
  }
  for (Index front = own.end_front - 1; travel == Travel::to_leaves && front >= own.first_front; --front) {
    panels -= panel_size(plan.fronts[front]);
    visit({front, plan.fronts[front], panels, own.shared});
  }
}

void PanelTree::for_segments(Travel travel, std::string_view phase, const std::function<void(Index)>& visit) const {
  std::atomic<double> done = 0;
  report(progress, phase);
  const auto visit_and_report = [&](Index segment) {
    visit(segment);
    report(progress, phase, (done += schedule.segments()[segment].work) / schedule.total_work());
  };
  if (travel == Travel::to_root) {
    schedule.leaves_to_root(visit_and_report);
  } else {
    schedule.root_to_leaves(visit_and_report);
  }
}

void PanelTree::pass(Travel travel, std::string_view phase, const std::function<void(const FrontView&)>& visit) const {
  source.begin_pass(travel);
  for_segments(travel, phase, [&](Index segment) { for_fronts(segment, source.load(segment).get(), travel, visit); });
}

}  // namespace struve
