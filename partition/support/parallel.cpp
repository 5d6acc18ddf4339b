#include "partition/support/parallel.hpp"

#include <tbb/global_control.h>
#include <tbb/info.h>
#include <tbb/parallel_for.h>
#include <tbb/task_arena.h>

#include <algorithm>
#include <atomic>
#include <memory>

namespace struve {
namespace {

struct Pool {
  explicit Pool(int count) : threads(count), limit(tbb::global_control::max_allowed_parallelism, count), arena(count) {}
  int threads;
  tbb::global_control limit;  // also lets the count exceed the cores
  tbb::task_arena arena;
};

std::unique_ptr<Pool>& pool() {
  static auto instance = std::make_unique<Pool>(tbb::info::default_concurrency());
  return instance;
}

/// Tasks are handed out in increasing order, so callers can put the longest first.
void run_side_by_side(Index count, const std::function<void(Index)>& task) {
  // These atomics also show the thread sanitizer the fork and the join, which happen inside uninstrumented oneTBB.
  std::atomic<Index> next;
  std::atomic<Index> finished = 0;
  next.store(0, std::memory_order_release);
  const auto take_one = [&](Index /*slot*/) {
    task(next.fetch_add(1, std::memory_order_acquire));
    finished.fetch_add(1, std::memory_order_release);
  };
  tbb::task_group_context own(tbb::task_group_context::isolated);  // a failure elsewhere must not cut this loop short
  tbb::parallel_for(0, count, take_one, tbb::simple_partitioner(), own);
  static_cast<void>(finished.load(std::memory_order_acquire));
}

}  // namespace

void set_thread_count(int threads) {
  if (threads <= 0) threads = tbb::info::default_concurrency();
  if (threads == thread_count()) return;
  pool().reset();
  pool() = std::make_unique<Pool>(threads);
}

int thread_count() { return pool()->threads; }

int thread_index() { return std::clamp(tbb::this_task_arena::current_thread_index(), 0, thread_count() - 1); }

void parallel_tasks(Index count, const std::function<void(Index)>& task) {
  if (count <= 1 || thread_count() == 1) {
    for (Index index = 0; index < count; ++index) task(index);
    return;
  }
  pool()->arena.execute([&] { run_side_by_side(count, task); });
}

void parallel_ranges(Index count, Index grain, const std::function<void(Index, Index)>& body) {
  const Index pieces = divide_up(count, grain);
  const auto piece = [&](Index index) { body(index * grain, index * grain + std::min(grain, count - index * grain)); };
  if (pieces <= 1 || thread_count() == 1) {
    for (Index index = 0; index < pieces; ++index) piece(index);
    return;
  }
  pool()->arena.execute([&] { tbb::this_task_arena::isolate([&] { run_side_by_side(pieces, piece); }); });
}

}  // namespace struve
