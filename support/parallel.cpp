#include "support/parallel.hpp"

#include "support/resources.hpp"

#include <tbb/global_control.h>
#include <tbb/info.h>
#include <tbb/parallel_for.h>
#include <tbb/task_arena.h>

#include <algorithm>
#include <atomic>
#include <memory>

#ifdef STRUVE_THREAD_SANITIZER
#include <sanitizer/tsan_interface.h>
#define STRUVE_ANNOTATE(call) call
#else
#define STRUVE_ANNOTATE(call)
#endif

namespace struve {
namespace {

struct Pool {
  explicit Pool(int count) : threads(count), limit(tbb::global_control::max_allowed_parallelism, count), arena(count) {}
  int threads;
  tbb::global_control limit;  // also lets the count exceed the cores
  tbb::task_arena arena;
};

int usable_processors() {
  static const int count = processor_quota() > 0 ? std::min(processor_quota(), tbb::info::default_concurrency())
                                                 : tbb::info::default_concurrency();
  return count;
}

std::unique_ptr<Pool>& pool() {
  static auto instance = std::make_unique<Pool>(usable_processors());
  return instance;
}

/// The thread sanitizer cannot see into oneTBB, so it skips this file and is told of each fork and join instead.
class Handover {
 public:
  Handover([[maybe_unused]] void* from, void* to) : to_(to) { STRUVE_ANNOTATE(__tsan_acquire(from)); }
  Handover(const Handover&) = delete;
  Handover& operator=(const Handover&) = delete;
  ~Handover() { STRUVE_ANNOTATE(__tsan_release(to_)); }

 private:
  [[maybe_unused]] void* to_;
};

/// Tasks are handed out in increasing order, so callers can put the longest first.
void run_side_by_side(Index count, const std::function<void(Index)>& task) {
  std::atomic<Index> next = 0;
  char join = 0;
  const auto take_one = [&](Index /*slot*/) {
    const Handover handover(&next, &join);
    task(next++);
  };
  tbb::task_group_context own(tbb::task_group_context::isolated);  // a failure elsewhere must not cut this loop short
  STRUVE_ANNOTATE(__tsan_release(&next));
  try {
    tbb::parallel_for(0, count, take_one, tbb::simple_partitioner(), own);
  } catch (...) {
    STRUVE_ANNOTATE(__tsan_acquire(&join));
    throw;
  }
  STRUVE_ANNOTATE(__tsan_acquire(&join));
}

}  // namespace

void set_thread_count(int threads) {
  if (threads <= 0) threads = usable_processors();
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
