#pragma once

namespace struve {

/// Starts to fetch an object, which may straddle two cache lines.
template <class T>
void prefetch(const T* object) {
  __builtin_prefetch(object);
  if constexpr (sizeof(T) > alignof(T)) __builtin_prefetch(reinterpret_cast<const char*>(object + 1) - 1);
  asm volatile("");  // else GCC takes a function that only prefetches for one without effect, and drops its calls
}

}  // namespace struve
