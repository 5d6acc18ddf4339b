#pragma once

#include <random>

#include "solver/network/units.hpp"
#include "support/types.hpp"

namespace struve {

/// The standard fixes the engine's output but not that of its distributions, so these are spelt out.
class Random {
 public:
  explicit Random(std::uint64_t seed) : engine_(seed) {}

  /// In (0, 1).
  double uniform() { return (static_cast<double>(engine_() >> 12) + 0.5) * 0x1p-52; }
  Index below(Index count) { return static_cast<Index>(uniform() * count); }
  double normal() {
    const double radius = std::sqrt(-2 * std::log(uniform()));
    return radius * std::cos(2 * kPi * uniform());
  }

 private:
  std::mt19937_64 engine_;
};

}  // namespace struve
