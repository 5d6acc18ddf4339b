#include "partition/metis_dissection.hpp"

#include <metis.h>

#include <array>
#include <mutex>

#include "struve/errors.hpp"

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
  static std::mutex one_at_a_time;  // METIS uses rand() and swaps signal handlers
  const std::scoped_lock lock(one_at_a_time);
  if (METIS_NodeND(&count, start.data(), neighbours.data(), nullptr, options.data(), order.data(), local.data()) !=
      METIS_OK) {
    throw ResourceError("METIS ran out of memory while ordering the stations");
  }
  for (idx_t& node : order) node = nodes[node];
  std::copy(order.begin(), order.end(), nodes.begin());
}

Count metis_bytes(const Graph& graph) { return Count{90} * graph.size() + Count{32} * size_of(graph.items); }

}  // namespace struve
