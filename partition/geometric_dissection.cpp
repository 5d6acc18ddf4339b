#include "partition/geometric_dissection.hpp"

#include <array>
#include <bit>
#include <cmath>
#include <limits>

#include "partition/minimum_degree.hpp"
#include "partition/vertex_cut.hpp"
#include "support/parallel.hpp"

namespace struve {
namespace {

constexpr int kDirections = 8;
constexpr int kMostBins = 255;
constexpr Index kSmallestParallelPart = 2000;

// One lane for each direction of the sweep.
using Projections = float __attribute__((vector_size(4 * kDirections)));
using WideBins = std::int32_t __attribute__((vector_size(4 * kDirections)));
using Bins = std::uint8_t __attribute__((vector_size(kDirections)));

constexpr Projections kCosines{1, 0.92388F, 0.70711F, 0.38268F, 0, -0.38268F, -0.70711F, -0.92388F};
constexpr Projections kSines{0, 0.38268F, 0.70711F, 0.92388F, 1, 0.92388F, 0.70711F, 0.38268F};

/// Nodes in bins below `bin` of `direction` lie to the left.
struct StraightCut {
  int direction = kNone;
  int bin = 0;
};

struct Workspace {
  VertexCut cut;
  std::vector<Index> band;
  std::array<std::vector<Index>, 2> halves;
};

/// Works in place. The neighbours of a part are in the part or in finished separators, so parts share nothing.
class Dissector {
 public:
  Dissector(const Graph& graph, std::span<const MapPoint> map, std::span<const Index> nodes)
      : graph_(graph),
        map_(map),
        side_(graph.size(), CutSide::separator),
        bins_(graph.size()),
        place_in_band_(graph.size(), kNone),
        workspaces_(thread_count()) {
    for (const Index node : nodes) side_[node] = CutSide::left;
  }

  void dissect(std::span<Index> nodes) {
    if (size_of(nodes) <= kLargestLeaf) {
      order_by_minimum_degree(graph_, nodes);
      return;
    }
    Workspace& workspace = workspaces_[thread_index()];
    cut_straight(nodes, workspace);
    refine(nodes, workspace);
    const std::array parts = rearrange(nodes, workspace);
    if (size_of(nodes) < kSmallestParallelPart) {
      for (const auto part : parts) dissect(part);
    } else {
      parallel_tasks(2, [&](Index part) { dissect(parts[part]); });
    }
  }

 private:
  /// Sets the sides, and starts the halves of the band with the nodes that have a neighbour across the cut.
  void cut_straight(std::span<Index> nodes, Workspace& workspace) {
    const StraightCut cut = best_straight_cut(nodes, sort_into_bins(nodes));
    if (cut.direction == kNone) {
      cut_at_median(nodes);
    } else {
      for (const Index node : nodes)
        side_[node] = bins_[node][cut.direction] < cut.bin ? CutSide::left : CutSide::right;
    }
    auto& [left, right] = workspace.halves;
    left.clear();
    right.clear();
    for (const Index node : nodes) {
      if (side_[node] != CutSide::left) continue;
      for (const Index neighbour : graph_[node]) {
        if (side_[neighbour] != CutSide::right) continue;
        add_to_band(node, left);
        add_to_band(neighbour, right);
      }
    }
  }

  int sort_into_bins(std::span<const Index> nodes) {
    Projections low = Projections{} + std::numeric_limits<float>::max();
    Projections high = -low;
    for (const Index node : nodes) {
      const Projections along = map_[node].x * kCosines + map_[node].y * kSines;
      low = along < low ? along : low;
      high = along > high ? along : high;
    }
    const int count = std::min(kMostBins, 2 * static_cast<int>(std::sqrt(nodes.size())));
    const Projections scale = (static_cast<float>(count) - 0.5F) / (high - low + 1e-20F);
    for (const Index node : nodes) {
      const Projections along = map_[node].x * kCosines + map_[node].y * kSines;
      bins_[node] = __builtin_convertvector(__builtin_convertvector((along - low) * scale, WideBins), Bins);
    }
    return count;
  }

  /// A node borders every cut between its own bin and its farthest neighbour's. Separators have bin 0 and never count.
  [[nodiscard]] StraightCut best_straight_cut(std::span<const Index> nodes, int bin_count) const {
    struct Tally {
      Index own;
      Index farthest;
    };
    std::array<std::array<Tally, kDirections>, kMostBins> tallies;  // NOLINT(*-member-init): only the used part is set
    std::fill_n(tallies.begin(), bin_count, std::array<Tally, kDirections>{});
    for (const Index node : nodes) {
      const Bins own = bins_[node];
      Bins farthest = own;
      for (const Index neighbour : graph_[node]) farthest = bins_[neighbour] > farthest ? bins_[neighbour] : farthest;
      for (int direction = 0; direction < kDirections; ++direction) {
        ++tallies[own[direction]][direction].own;
        ++tallies[farthest[direction]][direction].farthest;
      }
    }
    StraightCut best;
    double least_cost = std::numeric_limits<double>::max();
    const auto total = static_cast<double>(nodes.size());
    for (int direction = 0; direction < kDirections; ++direction) {
      double below = 0;
      double interior = 0;
      for (int bin = 1; bin < bin_count; ++bin) {
        below += tallies[bin - 1][direction].own;
        interior += tallies[bin - 1][direction].farthest;
        const double left = (below + interior) / 2;
        if (std::min({below, total - below}) < 0.2 * total) continue;
        const double cost = (below - interior + 1) / (left * (total - left));
        if (cost < least_cost) {
          least_cost = cost;
          best = {direction, bin};
        }
      }
    }
    return best;
  }

  /// For parts so crowded into one bin that no straight cut is balanced.
  void cut_at_median(std::span<Index> nodes) {
    const auto middle = nodes.begin() + size_of(nodes) / 2;
    const bool by_x = std::bit_width(nodes.size()) % 2 == 0;
    const auto key = [&](Index node) { return std::pair(by_x ? map_[node].x : map_[node].y, node); };
    std::nth_element(nodes.begin(), middle, nodes.end(), [&](Index a, Index b) { return key(a) < key(b); });
    for (auto node = nodes.begin(); node != nodes.end(); ++node)
      side_[*node] = node < middle ? CutSide::left : CutSide::right;
  }

  void add_to_band(Index node, std::vector<Index>& half) {
    if (place_in_band_[node] != kNone) return;
    place_in_band_[node] = 0;
    half.push_back(node);
  }

  /// Widens a half of the band breadth first. False if the cut's own border is wider than the limit.
  bool widen(std::vector<Index>& half, std::size_t limit) {
    if (half.size() > limit) return false;
    for (std::size_t next = 0; next < half.size() && half.size() < limit; ++next) {
      for (const Index neighbour : graph_[half[next]]) {
        if (side_[neighbour] != CutSide::separator && half.size() < limit) add_to_band(neighbour, half);
      }
    }
    return true;
  }

  void refine(std::span<const Index> nodes, Workspace& workspace) {
    auto& [cut, band, halves] = workspace;
    const std::size_t layers = nodes.size() > 20000 ? 12 : nodes.size() > 1000 ? 5 : 2;
    const std::size_t limit = std::min(nodes.size() / 6, layers * std::max(halves[0].size(), halves[1].size()));
    const std::array widened{widen(halves[0], limit), widen(halves[1], limit)};
    band.assign(halves[0].begin(), halves[0].end());
    band.insert(band.end(), halves[1].begin(), halves[1].end());
    for (Index place = 0; place < size_of(band); ++place) place_in_band_[band[place]] = place;

    cut.clear();
    for (const Index node : band) {
      const bool left = side_[node] == CutSide::left;
      bool on_rim = !widened[left ? 0 : 1];
      for (const Index neighbour : graph_[node]) {
        if (place_in_band_[neighbour] != kNone) {
          cut.add_neighbour(place_in_band_[neighbour]);
        } else if (side_[neighbour] != CutSide::separator) {
          on_rim = true;
        }
      }
      cut.close_node(on_rim && left, on_rim && !left);
    }
    cut.solve();
    for (const Index node : band) side_[node] = cut.side(std::exchange(place_in_band_[node], kNone));
  }

  /// Moves the left part first and the separator last. Each keeps its order, and so its locality.
  std::array<std::span<Index>, 2> rearrange(std::span<Index> nodes, Workspace& workspace) {
    auto& [right, separator] = workspace.halves;
    right.clear();
    separator.clear();
    std::size_t left_count = 0;
    for (const Index node : nodes) {
      if (side_[node] == CutSide::left) {
        nodes[left_count++] = node;
      } else {
        (side_[node] == CutSide::right ? right : separator).push_back(node);
      }
    }
    for (const Index node : separator) bins_[node] = Bins{};
    const auto rest = nodes.subspan(left_count);
    std::copy(separator.begin(), separator.end(), std::copy(right.begin(), right.end(), rest.begin()));
    return {nodes.first(left_count), rest.first(right.size())};
  }

  const Graph& graph_;
  std::span<const MapPoint> map_;
  LargeVector<CutSide> side_;
  LargeVector<Bins> bins_;
  LargeVector<Index> place_in_band_;
  std::vector<Workspace> workspaces_;
};

}  // namespace

void dissect_geometrically(const Graph& graph, std::span<const MapPoint> map, std::span<Index> nodes) {
  Dissector(graph, map, nodes).dissect(nodes);
}

}  // namespace struve
