#pragma once

#include <chrono>
#include <functional>
#include <string_view>

namespace struve {

/// Hears the name of the running phase and the fraction of it that is done. Any thread may call it, also two at once.
using Progress = std::function<void(std::string_view phase, double fraction)>;

inline void report(const Progress& progress, std::string_view phase, double fraction = 0) {
  if (progress) progress(phase, fraction);
}

class Stopwatch {
 public:
  [[nodiscard]] double seconds() const { return std::chrono::duration<double>(Clock::now() - start_).count(); }

 private:
  using Clock = std::chrono::steady_clock;
  Clock::time_point start_ = Clock::now();
};

}  // namespace struve
