#include "partition/graph.hpp"

#include <limits>

#include "support/parallel.hpp"

namespace struve {
namespace {

constexpr int kCurveBits = 11;  // for each axis

std::uint32_t spread_bits(std::uint32_t value) {
  value = (value | value << 8) & 0x00FF00FF;
  value = (value | value << 4) & 0x0F0F0F0F;
  value = (value | value << 2) & 0x33333333;
  return (value | value << 1) & 0x55555555;
}

}  // namespace

Graph graph_of_edges(Index node_count, std::vector<LargeVector<std::array<Index, 2>>> edges) {
  Lists<Index> later_neighbours = gather_lists<Index>(node_count, [&](const auto& add) {
    for (const auto& piece : edges) {
      for (const auto& [earlier, later] : piece) add(earlier, later);
    }
  });
  edges.clear();
  LargeVector<Index> distinct(node_count);
  parallel_for(node_count, [&](Index node) {
    const std::span<Index> list = later_neighbours[node];
    std::sort(list.begin(), list.end());
    distinct[node] = static_cast<Index>(std::unique(list.begin(), list.end()) - list.begin());
  });
  return gather_lists<Index>(node_count, [&](const auto& add) {
    for (Index node = 0; node < node_count; ++node) {
      for (const Index neighbour : later_neighbours[node].first(distinct[node])) {
        add(node, neighbour);
        add(neighbour, node);
      }
    }
  });
}

LargeVector<Index> order_along_curve(std::span<const MapPoint> points) {
  constexpr float kFar = std::numeric_limits<float>::max();
  MapPoint low{kFar, kFar};
  MapPoint high{-kFar, -kFar};
  for (const MapPoint& point : points) {
    low = {std::min(low.x, point.x), std::min(low.y, point.y)};
    high = {std::max(high.x, point.x), std::max(high.y, point.y)};
  }
  const float cells = ((1 << kCurveBits) - 1) / std::max({high.x - low.x, high.y - low.y, 1e-20F});
  LargeVector<std::uint32_t> key(points.size());
  parallel_for(size_of(points), [&](Index point) {
    key[point] = spread_bits(static_cast<std::uint32_t>((points[point].x - low.x) * cells)) |
                 spread_bits(static_cast<std::uint32_t>((points[point].y - low.y) * cells)) << 1;
  });
  LargeVector<Index> order(points.size());
  std::iota(order.begin(), order.end(), 0);
  for (const int shift : {0, kCurveBits}) {  // a radix sort of the Morton keys
    order = gather_lists<Index>(1 << kCurveBits, [&](const auto& add) {
              for (const Index point : order) add(static_cast<Index>(key[point] >> shift) % (1 << kCurveBits), point);
            }).items;
  }
  return order;
}

}  // namespace struve
