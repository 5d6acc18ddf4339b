#include "partition/minimum_degree.hpp"

#include <array>
#include <bit>

namespace struve {
namespace {

/// Bits for the nodes of the leaf and for those around it. Beyond 64 the latter share bits, which only blurs degrees.
struct Neighbourhood {
  std::uint64_t inside = 0;
  std::uint64_t around = 0;
  [[nodiscard]] int degree() const { return std::popcount(inside) + std::popcount(around); }
};

/// Numbers nodes as they are first seen, in a small open hash table.
class Numbering {
 public:
  Numbering() { nodes_.fill(kNone); }
  int operator()(Index node) {
    std::uint32_t slot = static_cast<std::uint32_t>(node) * 2654435761U >> 24;
    while (nodes_[slot] != node && nodes_[slot] != kNone) slot = (slot + 1) % kSlots;
    if (nodes_[slot] == kNone) {
      if (count_ == kSlots / 2) return kSlots / 2 + node % 64;
      nodes_[slot] = node;
      numbers_[slot] = static_cast<std::uint8_t>(count_++);
    }
    return numbers_[slot];
  }

 private:
  static constexpr int kSlots = 256;
  std::array<Index, kSlots> nodes_{};
  std::array<std::uint8_t, kSlots> numbers_{};
  int count_ = 0;
};

constexpr std::uint64_t bit(int index) { return std::uint64_t{1} << (index % 64); }

}  // namespace

void order_by_minimum_degree(const Graph& graph, std::span<Index> leaf) {
  const Index count = size_of(leaf);
  std::array<Index, kLargestLeaf> nodes{};
  std::array<Neighbourhood, kLargestLeaf> near{};
  std::array<int, kLargestLeaf> degree{};
  Numbering number;
  for (const Index node : leaf) nodes[number(node)] = node;
  for (Index index = 0; index < count; ++index) {
    for (const Index neighbour : graph[nodes[index]]) {
      const int other = number(neighbour);
      (other < count ? near[index].inside : near[index].around) |= bit(other);
    }
    degree[index] = near[index].degree();
  }
  for (Index& next : leaf) {
    const auto pivot = static_cast<int>(std::min_element(degree.begin(), degree.begin() + count) - degree.begin());
    next = nodes[pivot];
    degree[pivot] = INT32_MAX;
    for (std::uint64_t rest = near[pivot].inside; rest != 0; rest &= rest - 1) {
      const int other = std::countr_zero(rest);
      near[other].inside = (near[other].inside | near[pivot].inside) & ~(bit(pivot) | bit(other));
      near[other].around |= near[pivot].around;
      degree[other] = near[other].degree();
    }
  }
}

}  // namespace struve
