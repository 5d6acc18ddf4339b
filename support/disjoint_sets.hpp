#pragma once

#include <numeric>

#include "support/large_vector.hpp"

namespace struve {

/// Union-find. The smallest member represents its set.
class DisjointSets {
 public:
  explicit DisjointSets(Index count) : parent_(count) { std::iota(parent_.begin(), parent_.end(), 0); }

  Index find(Index member) {
    while (parent_[member] != member) member = parent_[member] = parent_[parent_[member]];
    return member;
  }
  /// False if the two were in one set already.
  bool join(Index first, Index second) {
    first = find(first);
    second = find(second);
    parent_[std::max(first, second)] = std::min(first, second);
    return first != second;
  }

 private:
  LargeVector<Index> parent_;
};

}  // namespace struve
