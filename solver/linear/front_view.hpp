#pragma once

// What every pass over the fronts shares: addressing a front, finding a child's rows in it, and walking the segments.

#include "solver/linear/block_matrix.hpp"
#include "solver/linear/kernels.hpp"
#include "solver/linear/panel_store.hpp"
#include "support/parallel.hpp"
#include "support/progress.hpp"

namespace struve {

constexpr Index padded(Index rows) { return round_up(rows, kStripRows); }
inline Strips triangle_at(double* data) {
  return {data, Count{kStripRows} * kStripRows, Count{kStripRows} * kStripRows};
}
inline Strips rectangle_at(double* data, Index columns) { return {data, Count{kStripRows} * columns, 0}; }
constexpr Count triangle_entry(Index row, Index column) {
  return triangle_size(row / kStripRows * kStripRows) + Count{column} * kStripRows + row % kStripRows;
}
inline Count update_size(const Front& front) { return triangle_size(front.boundary); }

/// A front's rows are its pivots and then, from the next whole strip, its boundary.
struct FrontView {
  Index index;
  const Front& front;
  double* panel;
  bool shared;

  [[nodiscard]] Strips rectangle() const { return rectangle_at(panel + triangle_size(front.pivots), front.pivots); }
  [[nodiscard]] Index padded_rows() const { return padded(front.pivots) + padded(front.boundary); }
  /// Column c of this row of the panel is at [c * kStripRows].
  [[nodiscard]] double* panel_row(Index row) const {
    const Index below = row - padded(front.pivots);
    if (below < 0) return panel + triangle_entry(row, 0);
    return rectangle().data + Count{below / kStripRows} * kStripRows * front.pivots + below % kStripRows;
  }

  /// Runs `body(first_strip, end_strip)` over `rows` rows: on all threads if the front is shared, the last strips
  /// first because in a triangle they are the longest.
  template <class Body>
  void for_strips(Index rows, const Body& body) const {
    constexpr Index kGrain = 6;
    const Index strips = strips_for(rows);
    if (!shared) return body(0, strips);
    parallel_ranges(strips, kGrain, [&](Index first, Index last) { body(strips - last, strips - first); });
  }
  void multiply(const Product& product, Index rows) const {
    for_strips(rows, [&](Index first, Index last) { kernels().multiply(product, first, last); });
  }
};

/// Translates positions into rows of the front at hand. One for each thread.
class RowMap {
 public:
  explicit RowMap(const EliminationPlan& plan) : plan_(plan), row_(plan.node_count()) {}

  void enter(Index front);
  [[nodiscard]] Index row(Index at) const { return row_[at]; }
  /// The rows of a child's boundary; valid until the next call.
  std::span<const Index> rows_of_child(Index child);
  Embedding embed(Index child, double* child_update, const FrontView& parent, double* parent_update);

  /// Calls `visit(values, row, first_column, width)` for each row of each block in the columns [first, end).
  template <class Matrix, class Visit>
  void for_entries(Matrix& matrix, Index first, Index end, const Visit& visit) const {
    auto* value = matrix.values().data() + matrix.column_offset(first);
    for (Index at = first; at < end; ++at) {
      const Index width = plan_.width(at);
      for (const BlockMatrix::Block& block : matrix.blocks(at)) {
        const Index end_row = row_[block.row] + plan_.width(block.row);
        for (Index row = row_[block.row]; row < end_row; ++row, value += width) visit(value, row, row_[at], width);
      }
    }
  }

 private:
  const EliminationPlan& plan_;
  LargeVector<Index> row_;
  std::vector<Index> child_rows_;
};

/// The factor as the passes see it.
struct PanelTree {
  const EliminationPlan& plan;
  const Schedule& schedule;
  PanelSource& source;
  const Progress& progress;

  /// Calls `visit` for the fronts of a segment, in the order of travel.
  void for_fronts(Index segment, double* panels, Travel travel,
                  const std::function<void(const FrontView&)>& visit) const;
  /// Runs `visit` on every segment and reports the progress.
  void for_segments(Travel travel, std::string_view phase, const std::function<void(Index)>& visit) const;
  /// Loads every segment and visits its fronts.
  void pass(Travel travel, std::string_view phase, const std::function<void(const FrontView&)>& visit) const;
};

/// One T for each thread, each on cache lines of its own.
template <class T>
class PerThread {
 public:
  template <class... Arguments>
  explicit PerThread(const Arguments&... arguments) {
    for (int thread = 0; thread < thread_count(); ++thread) slots_.push_back({T(arguments...)});
  }
  T& local() { return slots_[thread_index()].value; }
  template <class Visit>
  void for_each(const Visit& visit) {
    for (Slot& slot : slots_) visit(slot.value);
  }

 private:
  struct alignas(64) Slot {
    T value;
  };
  std::vector<Slot> slots_;
};

/// At least `size` doubles with any contents.
inline double* room_in(LargeVector<double>& buffer, Count size) {
  if (std::ssize(buffer) < size) buffer.resize(size);
  return buffer.data();
}

}  // namespace struve
