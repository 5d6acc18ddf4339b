#include "partition/metis_dissection.hpp"

#include <dlfcn.h>
#include <metis.h>

#include <array>
#include <csignal>
#include <mutex>

#include "struve/errors.hpp"

namespace {

/// Puts back the action that a signal has now.
class KeptSignal {
 public:
  explicit KeptSignal(int number) : number_(number) { sigaction(number_, nullptr, &action_); }
  KeptSignal(const KeptSignal&) = delete;
  KeptSignal& operator=(const KeptSignal&) = delete;
  ~KeptSignal() { sigaction(number_, &action_, nullptr); }

 private:
  int number_;
  struct sigaction action_ {};
};

}  // namespace

/// METIS calls this to trap SIGABRT, which it raises when memory runs out, and SIGTERM. Its handler jumps to the start
/// of the call, so a real SIGTERM would look like a failure, or crash the thread that it reaches. The dynamic linker
/// takes this definition before METIS's own, and it leaves SIGTERM as it was.
extern "C" [[gnu::weak]] int gk_sigtrap() {
  const KeptSignal kept(SIGTERM);
  return reinterpret_cast<int (*)()>(dlsym(RTLD_NEXT, "gk_sigtrap"))();
}

namespace struve {

void dissect_with_metis(const Graph& graph, std::span<Index> nodes) {
  LargeVector<idx_t> local(graph.size(), kNone);
  for (Index index = 0; index < size_of(nodes); ++index) local[nodes[index]] = index;
  LargeVector<idx_t> start(1);
  LargeVector<idx_t> neighbours;
  for (const Index node : nodes) {
    for (const Index neighbour : graph[node]) {
      if (local[neighbour] != kNone) neighbours.push_back(local[neighbour]);
    }
    start.push_back(size_of(neighbours));
  }
  if (neighbours.empty()) return;

  idx_t count = size_of(nodes);
  LargeVector<idx_t> order(count);
  std::array<idx_t, METIS_NOPTIONS> options{};
  METIS_SetDefaultOptions(options.data());
  const int status = [&] {
    static std::mutex one_at_a_time;  // METIS uses rand() and swaps signal handlers
    const std::scoped_lock lock(one_at_a_time);
    const std::array kept{KeptSignal(SIGTERM), KeptSignal(SIGABRT)};  // it restores the handlers without their flags
    return METIS_NodeND(&count, start.data(), neighbours.data(), nullptr, options.data(), order.data(), local.data());
  }();
  if (status == METIS_ERROR) static_cast<void>(std::raise(SIGTERM));  // a METIS bound to its own trap caught it
  if (status != METIS_OK) {
    throw ResourceError(status == METIS_ERROR_MEMORY ? "METIS ran out of memory while ordering the stations"
                                                     : "METIS was stopped while ordering the stations");
  }
  for (idx_t& node : order) node = nodes[node];
  std::copy(order.begin(), order.end(), nodes.begin());
}

Count metis_bytes(const Graph& graph) { return Count{90} * graph.size() + Count{32} * size_of(graph.items); }

}  // namespace struve
