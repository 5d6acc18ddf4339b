#include "solver/adjust/layout.hpp"

#include <fmt/core.h>

#include <numeric>

#include "partition/metis_dissection.hpp"
#include "solver/linear/front_view.hpp"
#include "support/resources.hpp"
#include "support/scatter.hpp"

namespace struve {
namespace {

using Edge = std::array<Index, 2>;

class EdgeFinder {
 public:
  EdgeFinder(const Job& job, const Selection& selection, const Unknowns& unknowns)
      : network_(job.network), selection_(selection), unknowns_(unknowns) {}

  /// The distinct nodes of some observations, sorted.
  void nodes_of(Index first, std::span<const Observation> members, std::vector<Index>& nodes) const {
    nodes.clear();
    for (const Observation& own : members) {
      if (selection_.takes_part(first++)) unknowns_.for_nodes(network_, own, [&](Index at) { nodes.push_back(at); });
    }
    if (nodes.size() == 2 && nodes[0] != nodes[1]) {
      if (nodes[0] > nodes[1]) std::swap(nodes[0], nodes[1]);
    } else {
      sort_distinct(nodes);
    }
  }

  /// All edges but those of one group, and `more`.
  [[nodiscard]] Graph graph(Index node_count, Index spared_group, std::span<const Edge> more) const {
    auto pieces = parallel_pieces(size_of(network_.observations), 1 << 18, [&](Index first, Index last) {
      LargeVector<Edge> edges;
      std::vector<Index> nodes;
      for_units(network_, unknowns_, first, last, [&](Index index, std::span<const Observation> members, Index group) {
        if (group != kNone && group == spared_group) return;
        const Observation& own = members[0];
        if (group == kNone && own.to != kNone && own.detail == 0 &&
            (own.series == kNone || unknowns_.series[own.series].at == unknowns_.stations[own.from].at)) {
          const auto [earlier, later] =
              std::minmax(unknowns_.stations[own.from].at, unknowns_.stations[own.to].at);  // the usual line
          if (earlier != kNone && earlier != later && selection_.takes_part(index)) edges.push_back({earlier, later});
          return;
        }
        nodes_of(index, members, nodes);
        for (std::size_t later = 1; later < nodes.size(); ++later) {
          for (std::size_t earlier = 0; earlier < later; ++earlier) {
            const Edge edge{nodes[earlier], nodes[later]};
            if (edges.empty() || edges.back() != edge) edges.push_back(edge);
          }
        }
      });
      return edges;
    });
    pieces.emplace_back().append(more);
    for (const Contribution& contribution : network_.contributions) add_edges(contribution, pieces.emplace_back());
    return graph_of_edges(node_count, std::move(pieces));
  }

 private:
  void add_edges(const Contribution& contribution, LargeVector<Edge>& edges) const {
    std::vector<Index> seen_with(contribution.unknowns.size(), kNone);  // a block of entries makes one edge, or few
    for (const auto& [row, column, value] : contribution.entries) {
      if (unknowns_.has(contribution.unknowns[row]) && unknowns_.has(contribution.unknowns[column])) {
        const Index own = unknowns_.node_of(contribution.unknowns[row]);
        const Index other = unknowns_.node_of(contribution.unknowns[column]);
        const Edge edge{std::min(own, other), std::max(own, other)};
        if (own != other && std::exchange(seen_with[column], own) != own && (edges.empty() || edges.back() != edge))
          edges.push_back(edge);
      }
    }
  }

  const Network& network_;
  const Selection& selection_;
  const Unknowns& unknowns_;
};

/// Entries of N, or somewhat more.
Count count_entries(const BlockGraph& blocks) {
  Count last = 0;
  for (const Index node : blocks.last) last += blocks.width[node];
  const auto pieces = parallel_pieces(blocks.graph.size(), 1 << 16, [&](Index first, Index end) {
    Count twice = 0;
    for (Index node = first; node < end; ++node) {
      Count width = Count{2} * blocks.width[node];
      for (const Index other : blocks.graph[node]) width += blocks.width[other];
      twice += width * blocks.width[node];
    }
    return twice;
  });
  return std::accumulate(pieces.begin(), pieces.end(), last * last) / 2;
}

/// The memory of the stages after the ordering. Sizes are those of their records.
MemoryToCome memory_to_come(const Job& job, Roles roles, const Layout& layout, Count matrix_entries) {
  constexpr Count kQuality = 32;
  constexpr Count kCofactors = 48;
  const Network& network = job.network;
  const Count observations = job.observation_count();
  const Count stations = job.station_count();
  const Count vector = Count{8} * layout.size();
  const bool has_datum = job.options.free || std::ranges::any_of(network.stations, &Station::datum);
  const bool has_heights =
      std::ranges::any_of(layout.unknowns.stations, [](const auto& slot) { return slot.free == kAllAxes; });
  Count kept_weights = 0;
  Count largest_weights = 0;
  for (const CorrelatedGroup& group : network.correlated) {
    const Count bytes = group.count > GroupWeights::kLargestPassing ? Count{8} * group.count * group.count : 0;
    kept_weights += bytes;
    largest_weights = std::max(largest_weights, bytes);
  }
  Count contributed = 0;
  for (const Contribution& contribution : network.contributions) contributed += 16 * std::ssize(contribution.entries);
  const Count names = network.station_names.bytes();
  const Count buffers = std::min(10 * kMebibyte, 200 * (observations + stations));  // of the writers
  const auto scattering = [](Count records, Count bytes) {
    return std::min(records * bytes * 2, static_cast<Count>(400 * std::sqrt(records * bytes)));
  };

  return {.throughout = kept_weights + contributed + (has_datum ? (has_heights ? 16 : 10) * vector : 0) + 2 * stations +
                        (job.screens() ? 5 * observations : 0) +
                        (job.options.test_control && roles == Roles::as_given ? 400 * stations + observations : 0) +
                        std::min<Count>(8 * observations, 2 * kMebibyte),
          .beside_fronts = largest_weights + Count{4} * layout.plan.node_count() + 8 * std::ssize(layout.plan.fronts),
          // The local errors and then the writers; the judge of rank; weighing a group; sorting.
          .between_passes = std::max(
              {(kCofactors + 8 + (has_heights ? 48 : 24) + (job.options.blocks > 0 ? 64 : 16)) * stations + names,
               4 * vector + 16 * stations, largest_weights / 2,
               4 * observations + 8 * stations + 2 * scattering(observations, sizeof(Record))}),
          .each_writer = buffers / 2,
          .spooled = (Count{sizeof(Record)} + kQuality) * observations + network.observations.bytes() +
                     kCofactors * stations + names,
          .spillable = (network.observations.is_on_disk() ? 0 : network.observations.bytes()) +
                       (network.station_names.is_parked() ? 0 : names),
          .spooling = scattering(observations, kQuality) + scattering(stations, kCofactors) + 3 * kMebibyte,
          .matrix_entries = matrix_entries};
}

LargeVector<Index> fronts_of_positions(const EliminationPlan& plan) {
  LargeVector<Index> fronts(plan.node_count() + 1);
  parallel_for(size_of(plan.fronts), [&](Index front) {
    const auto [first, end] = plan.own_nodes(front);
    std::ranges::fill(fronts.slice(first, end), front);
  });
  fronts.back() = plan.root();  // for what has no unknown at all
  return fronts;
}

/// A counting sort, which keeps the input's order within a front.
void sort_observations(const Job& job, const Selection& selection, std::span<const Index> front_at, Layout& layout) {
  constexpr Index kMostPieces = 8;  // each has a counter for every front
  const Network& network = job.network;
  const Index grain = std::max(divide_up(job.observation_count(), std::min(thread_count(), kMostPieces)), 1 << 15);
  const Index front_count = size_of(layout.plan.fronts);
  LargeVector<Index> fronts(job.observation_count());  // kNone for one that takes no part
  auto counters = parallel_pieces(job.observation_count(), grain, [&](Index first, Index last) {
    Index begin = last;
    Index end = last;
    for_units(network, layout.unknowns, first, last,
              [&](Index start, std::span<const Observation> members, Index /*group*/) {
                Index earliest = layout.plan.node_count();
                for (Index index = start; const Observation& own : members) {
                  if (selection.takes_part(index++))
                    layout.unknowns.for_nodes(network, own, [&](Index at) { earliest = std::min(earliest, at); });
                }
                begin = std::min(begin, start);
                for (end = start; end < start + size_of(members); ++end)
                  fronts[end] = selection.takes_part(end) ? earliest : kNone;
              });
    LargeVector<Index> counts(front_count);
    for (Index& front : fronts.slice(begin, end)) {  // a loop of its own, in which the misses of the cache overlap
      if (front != kNone) ++counts[front = front_at[front]];
    }
    return counts;
  });
  layout.first_record.resize(front_count + 1);
  for (Index front = 0, next = 0; front < front_count; layout.first_record[++front] = next) {
    for (LargeVector<Index>& counts : counters) counts[front] = std::exchange(next, next + counts[front]);
  }

  Scatter<Record> sorted(layout.first_record.back(), layout.spooling(job));
  const auto large = parallel_pieces(job.observation_count(), grain, [&](Index first, Index last) {
    std::vector<std::pair<Index, Index>> found;
    const int thread = thread_index();
    LargeVector<Index>& places = counters[first / grain];
    for_units(network, layout.unknowns, first, last,
              [&](Index index, std::span<const Observation> members, Index group) {
                constexpr Index kAhead = 12;
                if (index + kAhead < last && fronts[index + kAhead] != kNone)
                  sorted.prefetch(places[fronts[index + kAhead]] + 1);
                Index begin = kNone;
                Index place = kNone;
                for (const Observation& own : members) {
                  if (fronts[index] != kNone) {
                    sorted.put(thread, places[fronts[index]], {own, index, group});
                    place = ++places[fronts[index]];
                    if (begin == kNone) begin = place - 1;
                  }
                  ++index;
                }
                if (place - begin > GroupWeights::kLargestPassing) found.emplace_back(begin, place);
              });
    return found;
  });
  for (const auto& found : large) layout.large_groups.insert(layout.large_groups.end(), found.begin(), found.end());
  fronts = {};
  layout.records = std::move(sorted).finish();
}

void sort_contributions(const Network& network, std::span<const Index> front_at, Layout& layout) {
  const EliminationPlan& plan = layout.plan;
  LargeVector<Index> position(layout.size());
  for (Index at = 0; at < plan.node_count(); ++at)
    std::ranges::fill(position.slice(plan.first_unknown[at], plan.first_unknown[at + 1]), at);
  layout.contributed = gather_lists<ContributedEntry>(size_of(plan.fronts), [&](const auto& add) {
    for (const Contribution& contribution : network.contributions) {
      std::vector<Index> numbers;
      for (const Unknown& unknown : contribution.unknowns) numbers.push_back(layout.unknowns.of(unknown));
      for (const auto& [row, column, value] : contribution.entries) {
        const auto [earlier, later] = std::minmax(numbers[row], numbers[column]);
        if (earlier != kNone) add(front_at[position[earlier]], {later, earlier, value});
      }
    }
  });
  RowMap map(plan);
  for (Index front = 0; front <= plan.root(); ++front) {
    map.enter(front);
    const auto row_of = [&](Index unknown) {
      return map.row(position[unknown]) + unknown - plan.first_unknown[position[unknown]];
    };
    for (ContributedEntry& entry : layout.contributed[front])
      entry = {row_of(entry.row), row_of(entry.column), entry.value};
  }
}

FactorOptions usable_options(const Job& job, const EliminationPlan& plan) {
  FactorOptions options = job.options.factor;
  if (plan.outer_count() > 0 && (options.solver == Solver::cholmod || options.solver == Solver::dense)) {
    job.recorder.warn(fmt::format("the {} solver cannot reduce to junctions, so the multifrontal one did that",
                                  name_of(options.solver)));
    options.solver = Solver::automatic;
  }
  return options;
}

/// The edges and their lists; then the graph with the dissection, or with the tree and the plan.
Count ordering_bytes(const Job& job) {
  Count edges = job.observation_count();
  Count largest = 0;
  for (const CorrelatedGroup& group : job.network.correlated) {
    const Count own = Count{group.count} * group.count / 4;
    edges += own - group.count;
    largest = std::max(largest, own);
  }
  for (const Contribution& contribution : job.network.contributions) edges += std::ssize(contribution.entries) / 2;
  const Count nodes = Count{job.station_count()} + size_of(job.network.parameters);
  return 45 * nodes + std::max(14 * (edges - largest), 5 * (edges - largest) + 75 * nodes);
}

}  // namespace

BlockGraph graph_of(const Job& job, const Selection& selection, const Unknowns& unknowns, BlockGraph nodes) {
  // A national solution joins stations all over the map, so that every separator would hold half of them.
  constexpr Index kLeastLastClique = 100;
  const Network& network = job.network;
  const EdgeFinder finder(job, selection, unknowns);
  const CorrelatedGroup* largest = std::ranges::max_element(network.correlated, {}, &CorrelatedGroup::count);
  std::vector<Index> clique;
  if (largest != network.correlated.end()) {
    std::vector<Observation> buffer;
    finder.nodes_of(largest->first, network.observations.view(largest->first, largest->first + largest->count, buffer),
                    clique);
  }
  const auto among = [](const std::vector<Index>& sorted) {
    return [&](Index node) { return std::ranges::binary_search(sorted, node); };
  };
  std::vector<Index> inner = clique;
  std::erase_if(inner, among(nodes.outer));
  std::erase_if(inner, among(nodes.last));
  if (size_of(inner) < kLeastLastClique) {
    nodes.graph = finder.graph(size_of(nodes.width), kNone, {});
    return nodes;
  }
  std::vector<Edge> star;
  for (const Index node : clique) {
    if (node != inner.front()) star.push_back({std::min(node, inner.front()), std::max(node, inner.front())});
  }
  nodes.last.insert(nodes.last.begin(), inner.begin(), inner.end());
  nodes.graph = finder.graph(size_of(nodes.width), static_cast<Index>(largest - network.correlated.begin()), star);
  return nodes;
}

Layout::Layout(const Job& job, const Selection& selection, Census counted, const Estimate& estimate, bool sorted)
    : census(std::move(counted)) {
  const PhaseTimer timer(job.recorder, Phase::order);
  const FactorOptions& options = job.options.factor;
  report(options.progress, "ordering");
  job.make_room(ordering_bytes(job), "order this network");
  Count matrix_entries = 0;
  {
    const BlockGraph blocks =
        graph_of(job, selection, unknowns, unknowns.number_nodes(job, selection, census, estimate));
    if (blocks.map.empty() || job.options.ordering == Ordering::metis)
      job.make_room(metis_bytes(blocks.graph), "order this network by METIS");
    plan = plan_elimination(blocks, job.options.ordering, options.memory.value_or(INT64_MAX) - resident_bytes());
    if (options.solver == Solver::cholmod || options.solver == Solver::dense) matrix_entries = count_entries(blocks);
  }
  unknowns.adopt(plan);
  forecast =
      forecast_resources(plan, memory_to_come(job, selection.roles, *this, matrix_entries), usable_options(job, plan));
  if (!sorted || !forecast.shortage.empty()) return;

  set_thread_count(std::min(forecast.threads, thread_count()));
  if (is_out_of_core()) job.spill();
  const LargeVector<Index> front_at = fronts_of_positions(plan);
  sort_observations(job, selection, front_at, *this);
  if (!job.network.contributions.empty()) sort_contributions(job.network, front_at, *this);
}

BlockMatrix Layout::pattern(const Job& job, const Selection& selection) const {
  LargeVector<Index> positions(plan.node_count());
  std::iota(positions.begin(), positions.end(), 0);
  return {EdgeFinder(job, selection, unknowns).graph(plan.node_count(), kNone, {}), positions, plan};
}

std::vector<Index> Layout::chunks() const {
  constexpr Index kChunkRecords = 1 << 16;
  std::vector<Index> starts{0};
  for (Index front = 1; front <= plan.root(); ++front) {
    if (first_record[front] - first_record[starts.back()] >= kChunkRecords) starts.push_back(front);
  }
  starts.push_back(plan.root() + 1);
  return starts;
}

}  // namespace struve
