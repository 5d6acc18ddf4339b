#include "partition/schedule.hpp"

#include <array>
#include <ranges>

#include "partition/fronts.hpp"
#include "support/parallel.hpp"

namespace struve {
namespace {

constexpr Count kDiskBlock = 4096 / sizeof(double);

}  // namespace

Schedule::Schedule(const EliminationPlan& plan, int threads, double granularity, bool lean)
    : plan_(plan), work_before_(1), first_descendant_(plan.fronts.size()) {
  for (Index index = 0; index <= plan.root(); ++index) {
    const Front& front = plan.fronts[index];
    work_before_.push_back(work_before_.back() + front_cost(front.pivots, front.boundary));
    first_descendant_[index] = plan.children[index].empty() ? index : first_descendant_[plan.children[index].front()];
  }
  shared_work_ = 5e6 * granularity;
  serial_work_ = std::max(4 * shared_work_, total_work() / (256.0 * threads));
  concurrent_work_ = threads == 1 ? 0
                                  : std::max(total_work() / (lean ? 32 : 16),
                                             std::min((lean ? 2e9 : 2e10) * granularity, total_work()));
  segment_size_ = static_cast<Count>(granularity * kSegmentSize);
  root_ = add_task(std::array{plan.root()}, false);
}

double Schedule::work_of(std::span<const Index> siblings) const {
  return work_before_[siblings.back() + 1] - work_before_[first_descendant_[siblings.front()]];
}

Index Schedule::add_task(std::span<const Index> siblings, bool among_others) {
  Task task;
  const double work = work_of(siblings);
  if (work <= serial_work_) {
    add_segments(first_descendant_[siblings.front()], siblings.back() + 1, false, task);
  } else if (siblings.size() == 1) {
    const Index front = siblings.front();
    if (!plan_.children[front].empty()) task.subtasks.push_back(add_task(plan_.children[front], among_others));
    add_segments(front, front + 1, work_before_[front + 1] - work_before_[front] > shared_work_, task);
  } else {
    std::size_t half = 1;
    while (half + 1 < siblings.size() && work_of(siblings.first(half + 1)) < work / 2) ++half;
    task.concurrent = work <= concurrent_work_;
    task.subtasks.push_back(add_task(siblings.first(half), among_others || task.concurrent));
    task.subtasks.push_back(add_task(siblings.subspan(half), among_others || task.concurrent));
  }
  for (Index segment = task.first_segment; segment < task.end_segment; ++segment)
    segments_[segment].concurrent = among_others;
  tasks_.push_back(std::move(task));
  return size_of(tasks_) - 1;
}

void Schedule::add_segments(Index first_front, Index end_front, bool shared, Task& task) {
  task.first_segment = size_of(segments_);
  for (Index front = first_front; front < end_front;) {
    Segment segment{.first_front = front, .offset = segments_.empty() ? 0 : total_size(), .shared = shared};
    do {
      segment.size += panel_size(plan_.fronts[front++]);
    } while (front < end_front && segment.size + panel_size(plan_.fronts[front]) <= segment_size_);
    segment.end_front = front;
    segment.size = round_up(segment.size, kDiskBlock);
    segment.work = work_before_[front] - work_before_[segment.first_front];
    segments_.push_back(segment);
  }
  task.end_segment = size_of(segments_);
}

Count Schedule::largest_segment() const { return std::ranges::max(segments_, {}, &Segment::size).size; }

void Schedule::ascend(Index index, const std::function<void(Index)>& visit) const {
  const Task& task = tasks_[index];
  if (task.concurrent) {
    parallel_tasks(size_of(task.subtasks), [&](Index subtask) { ascend(task.subtasks[subtask], visit); });
  } else {
    for (const Index subtask : task.subtasks) ascend(subtask, visit);
  }
  for (Index segment = task.first_segment; segment < task.end_segment; ++segment) visit(segment);
}

void Schedule::descend(Index index, const std::function<void(Index)>& visit) const {
  const Task& task = tasks_[index];
  for (Index segment = task.end_segment - 1; segment >= task.first_segment; --segment) visit(segment);
  if (task.concurrent) {
    parallel_tasks(size_of(task.subtasks), [&](Index subtask) { descend(task.subtasks.rbegin()[subtask], visit); });
  } else {
    for (const Index subtask : std::views::reverse(task.subtasks)) descend(subtask, visit);
  }
}

/// Gives each task a stretch of the arena. The task leaves its results at the near end of it, and its subtasks leave
/// theirs at the far end.
class Schedule::Stacker {
 public:
  Stacker(const Schedule& schedule, const std::function<Count(const Front&)>& size)
      : schedule_(schedule), plan_(schedule.plan_), size_(size), odd_(plan_.fronts.size()) {
    layout_.offset.resize(plan_.fronts.size());
    for (const Task& task : schedule.tasks_) needs_.push_back(need_of(task));
    layout_.size = needs_[schedule.root_].peak;
    place(schedule.root_, 0, layout_.size);
  }
  ArenaLayout take() { return std::move(layout_); }

 private:
  struct Need {
    Count peak = 0;
    Count kept = 0;
  };

  [[nodiscard]] std::pair<Index, Index> fronts_of(const Task& task) const {
    if (task.first_segment == task.end_segment) return {0, 0};
    return {schedule_.segments_[task.first_segment].first_front, schedule_.segments_[task.end_segment - 1].end_front};
  }

  /// Leaves the offsets of the task's own fronts counted from their ends of the stretch.
  Need need_of(const Task& task) {
    Need below;
    for (const Index subtask : task.subtasks) {
      const Count base = task.concurrent ? below.peak : below.kept;
      below = {std::max(below.peak, base + needs_[subtask].peak), base + needs_[subtask].kept};
    }
    const auto [first, end] = fronts_of(task);
    if (first == end) return below;
    for (Index front = end - 1; front >= first; --front) {
      const Index parent = plan_.fronts[front].parent;
      odd_[front] = parent != kNone && parent < end && odd_[parent] == 0 ? 1 : 0;
    }
    std::array<Count, 2> height{0, below.kept};
    Count peak = below.peak;
    for (Index front = first; front < end; ++front) {
      layout_.offset[front] = height[odd_[front]];
      height[odd_[front]] += size_(plan_.fronts[front]);
      peak = std::max(peak, height[0] + height[1]);
      for (const Index child : plan_.children[front]) {
        if (child >= first) height[odd_[child]] -= size_(plan_.fronts[child]);
      }
    }
    return {peak, height[0]};
  }

  void place(Index index, Count near, Count far) {
    const Task& task = schedule_.tasks_[index];
    const auto [first, end] = fronts_of(task);
    for (Index front = first; front < end; ++front) {
      Count& offset = layout_.offset[front];
      const bool from_low_end = (near <= far) == (odd_[front] == 0);
      offset = from_low_end ? std::min(near, far) + offset : std::max(near, far) - offset - size_(plan_.fronts[front]);
    }
    if (first != end) std::swap(near, far);
    const Count direction = near <= far ? 1 : -1;
    for (const Index subtask : task.subtasks) {
      const Need& need = needs_[subtask];
      place(subtask, near, task.concurrent ? near + direction * need.peak : far);
      near += direction * (task.concurrent ? need.peak : need.kept);
    }
  }

  const Schedule& schedule_;
  const EliminationPlan& plan_;
  const std::function<Count(const Front&)>& size_;
  LargeVector<std::uint8_t> odd_;  // generation within the task
  std::vector<Need> needs_;
  ArenaLayout layout_;
};

ArenaLayout Schedule::lay_out(const std::function<Count(const Front&)>& size) const {
  return Stacker(*this, size).take();
}

}  // namespace struve
