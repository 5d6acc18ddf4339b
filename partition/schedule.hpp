#pragma once

#include <functional>

#include "partition/elimination_plan.hpp"

namespace struve {

/// Rows of a front are stored in strips of this many: each column of a strip is one cache line.
inline constexpr Index kStripRows = 8;

constexpr Index strips_for(Index rows) { return divide_up(rows, kStripRows); }
/// Doubles in a lower triangle of strips.
constexpr Count triangle_size(Index rows) {
  const Count strips = strips_for(rows);
  return kStripRows * kStripRows / 2 * strips * (strips + 1);
}
/// Doubles in a front's columns of the factor: a triangle for the pivots, then a rectangle for the boundary.
constexpr Count panel_size(const Front& front) {
  return triangle_size(front.pivots) + Count{kStripRows} * strips_for(front.boundary) * front.pivots;
}

/// Consecutive fronts whose panels are stored, written and read as one piece.
struct Segment {
  Index first_front = 0;
  Index end_front = 0;
  Count offset = 0;  ///< doubles; a multiple of the disk's block, as is the size
  Count size = 0;
  double work = 0;
  bool shared = false;      ///< one large front, on which all threads work together
  bool concurrent = false;  ///< other segments may run meanwhile
};

/// Where each front keeps what it hands to its parent.
struct ArenaLayout {
  LargeVector<Count> offset;
  Count size = 0;
};

/// Divides the fronts among threads and their panels into segments. The top of the tree runs front after front, which
/// keeps few update matrices alive; lower subtrees run side by side.
class Schedule {
 public:
  static constexpr Count kSegmentSize = 1 << 18;  ///< doubles, unless one front has more

  /// `granularity` scales the smallest task and segment. Tests lower it to make small trees run like large ones. A
  /// `lean` schedule lets only small subtrees run side by side, which saves memory for a little time.
  Schedule(const EliminationPlan& plan, int threads, double granularity = 1, bool lean = false);

  [[nodiscard]] const std::vector<Segment>& segments() const { return segments_; }
  [[nodiscard]] Count total_size() const { return segments_.back().offset + segments_.back().size; }
  [[nodiscard]] Count largest_segment() const;
  [[nodiscard]] double total_work() const { return work_before_.back(); }

  /// Visits every segment after those of its descendants.
  void leaves_to_root(const std::function<void(Index segment)>& visit) const { ascend(root_, visit); }
  void root_to_leaves(const std::function<void(Index segment)>& visit) const { descend(root_, visit); }

  /// Places `size(front)` doubles for each front so that nothing alive at one time overlaps, in either direction of
  /// travel. Alternate generations stack up from opposite ends, so nothing is ever moved.
  [[nodiscard]] ArenaLayout lay_out(const std::function<Count(const Front&)>& size) const;

 private:
  /// Subtasks, then own segments.
  struct Task {
    std::vector<Index> subtasks;
    bool concurrent = false;
    Index first_segment = 0;
    Index end_segment = 0;
  };
  class Stacker;

  Index add_task(std::span<const Index> siblings, bool among_others);
  void add_segments(Index first_front, Index end_front, bool shared, Task& task);
  [[nodiscard]] double work_of(std::span<const Index> siblings) const;
  void ascend(Index index, const std::function<void(Index)>& visit) const;
  void descend(Index index, const std::function<void(Index)>& visit) const;

  const EliminationPlan& plan_;
  LargeVector<double> work_before_;
  LargeVector<Index> first_descendant_;
  double serial_work_ = 0;
  double concurrent_work_ = 0;
  double shared_work_ = 0;
  Count segment_size_ = 0;
  std::vector<Task> tasks_;
  std::vector<Segment> segments_;
  Index root_ = kNone;
};

}  // namespace struve
