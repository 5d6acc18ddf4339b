#pragma once

#include <algorithm>
#include <numeric>
#include <vector>

#include "support/large_vector.hpp"

namespace struve {

template <class T>
void sort_distinct(std::vector<T>& items) {
  std::ranges::sort(items);
  items.erase(std::unique(items.begin(), items.end()), items.end());
}

/// Many short lists in one array: list k is items[start[k]] up to items[start[k + 1]].
template <class T>
struct Lists {
  LargeVector<Index> start = LargeVector<Index>(1);
  LargeVector<T> items;

  [[nodiscard]] Index size() const { return size_of(start) - 1; }
  std::span<const T> operator[](Index list) const { return items.slice(start[list], start[list + 1]); }
  std::span<T> operator[](Index list) { return items.slice(start[list], start[list + 1]); }
  /// Ends the list made of the items appended since the last call.
  void close_list() { start.push_back(checked_index(std::ssize(items))); }
};

/// Sorts items into `count` lists, keeping their order. `produce(add)` runs twice and calls `add(list, item)`.
template <class T, class Produce>
Lists<T> gather_lists(Index count, const Produce& produce) {
  Lists<T> lists;
  lists.start.resize(count + 2);
  Count total = 0;
  produce([&](Index list, const T& /*item*/) {
    if (++total <= INT32_MAX) ++lists.start[list + 2];
  });
  checked_index(total);
  std::partial_sum(lists.start.begin(), lists.start.end(), lists.start.begin());
  lists.items.resize(lists.start.back());
  produce([&](Index list, const T& item) { lists.items[lists.start[list + 1]++] = item; });
  lists.start.resize(count + 1);
  return lists;
}

}  // namespace struve
