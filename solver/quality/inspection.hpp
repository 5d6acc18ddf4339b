#pragma once

#include "solver/adjust/start.hpp"

namespace struve {

/// A closed ring of levelled sections or of baselines. Its misclosure is zero whatever the coordinates are.
struct Loop {
  Kind kind = Kind::height_difference;  ///< or dx
  Index closing = kNone;                ///< the observation that closes it; no earlier loop has it
  Vector3 misclosure{};                 ///< metres; a height goes first
  Vector3 sigma{};

  /// The largest ratio of the two.
  [[nodiscard]] double standardized() const;
};

struct Loops {
  std::vector<Loop> loops;
  Lists<Index> stations;  ///< of each loop, in order
};

/// A full independent set, each as short as the loops before it allow. Different vectors count as uncorrelated.
Loops find_loops(const Job& job, const Start& start);

/// Stations that observations connect, fixed ones included.
struct ConnectedPart {
  Index first_station = kNone;
  Count stations = 0;
  Count fixed = 0;
  Count observations = 0;
};

std::vector<ConnectedPart> find_connected_parts(const Job& job, const Start& start);

}  // namespace struve
