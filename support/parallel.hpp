#pragma once

#include <functional>
#include <vector>

#include "support/types.hpp"

namespace struve {

/// Limits the threads of the whole process; 0 means one for each core.
void set_thread_count(int threads);
int thread_count();
/// The calling thread's number, below thread_count(). It selects a workspace inside a parallel loop.
int thread_index();

/// Runs `task(0)` to `task(count - 1)` side by side. While it waits, the caller may take up unrelated tasks.
void parallel_tasks(Index count, const std::function<void(Index)>& task);

/// Cuts [0, count) at multiples of `grain`, whatever the number of threads, and runs `body(first, last)` on the pieces
/// side by side. The caller takes up no unrelated task meanwhile, so it may hold its thread's workspace.
void parallel_ranges(Index count, Index grain, const std::function<void(Index, Index)>& body);

/// The results of `body(first, last)` on the same pieces, in order: sums of them are repeatable to the last bit.
template <class Body>
auto parallel_pieces(Index count, Index grain, const Body& body) {
  std::vector<decltype(body(0, 0))> results(divide_up(count, grain));
  parallel_ranges(count, grain, [&](Index first, Index last) { results[first / grain] = body(first, last); });
  return results;
}

/// Runs `body(index)` for every index of a long loop with light iterations.
template <class Body>
void parallel_for(Index count, const Body& body) {
  constexpr Index kGrain = 8192;
  parallel_ranges(count, kGrain, [&](Index first, Index last) {
    for (Index index = first; index < last; ++index) body(index);
  });
}

}  // namespace struve
