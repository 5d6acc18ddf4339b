#pragma once

#include <vector>

#include "support/types.hpp"

namespace struve {

enum class CutSide : std::uint8_t { left, right, separator };

/// The fewest nodes that part the two rims of a band, as a maximum flow with one unit through each node.
/// The object is reused from band to band to keep its storage.
class VertexCut {
 public:
  void clear();
  /// Describes the next node: call add_neighbour for each of its neighbours, then close_node.
  void add_neighbour(Index node) { neighbours_.push_back(node); }
  void close_node(bool on_left_rim, bool on_right_rim);

  void solve();
  [[nodiscard]] CutSide side(Index node) const;

 private:
  /// The flow enters a node through one gate and leaves through another.
  static Index entrance(Index node) { return 2 * node; }
  static Index exit(Index node) { return 2 * node + 1; }

  bool search_and_augment();
  void augment_from(Index gate);

  std::vector<Index> start_{0};
  std::vector<Index> neighbours_;
  std::vector<Index> sources_;
  std::vector<std::uint8_t> drains_;
  std::vector<Index> upstream_;  // of each node: where its unit of flow comes from
  std::vector<Index> reached_from_;
  std::vector<Index> root_;
  std::vector<std::uint8_t> root_spent_;
  std::vector<Index> queue_;
};

}  // namespace struve
