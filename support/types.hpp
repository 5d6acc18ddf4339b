#pragma once

#include <cstddef>
#include <cstdint>

namespace struve {

/// Numbers a station, node, unknown, observation or front.
using Index = std::int32_t;
/// Counts matrix entries and bytes, which pass 2^31.
using Count = std::int64_t;

inline constexpr Index kNone = -1;

/// Throws ResourceError if an Index cannot hold the count.
[[noreturn]] void refuse_count(Count count);
inline Index checked_index(Count count) {
  if (count > INT32_MAX) refuse_count(count);
  return static_cast<Index>(count);
}

template <class Container>
constexpr Index size_of(const Container& container) {
  return static_cast<Index>(container.size());
}

template <class Integer>
constexpr Integer divide_up(Integer value, Integer divisor) {
  return (value + divisor - 1) / divisor;
}

template <class Integer>
constexpr Integer round_up(Integer value, Integer multiple) {
  return divide_up(value, multiple) * multiple;
}

constexpr double square(double value) { return value * value; }

}  // namespace struve
