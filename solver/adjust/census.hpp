#pragma once

#include "solver/adjust/selection.hpp"

namespace struve {

/// What one pass finds out about the observations that take part, and about the contributions.
struct Census {
  /// A station's observations, counted as far as a byte goes. One direction of each series goes to its orientation, so
  /// a series of one says nothing; but it still asks for coordinates.
  struct Tally {
    std::uint8_t horizontal = 0;
    std::uint8_t all = 0;
    Axes axes = 0;  ///< those that are observed
    bool contributed = false;

    void count(Axes own) {
      horizontal += (own & kHorizontal) != 0 && horizontal < UINT8_MAX ? 1 : 0;
      all += all < UINT8_MAX ? 1 : 0;
    }
  };
  struct Series {
    Index size = 0;
    Index first_target = kNone;
  };
  struct ParameterUse {
    bool used = false;
    Index station = kNone;  ///< of the first observation that has one
  };

  Census(const Job& job, const Selection& selection);

  [[nodiscard]] Axes observed(Index station) const { return stations[station].axes; }

  LargeVector<Tally> stations;
  LargeVector<Series> series;
  std::vector<ParameterUse> parameters;
  Count observations = 0;
  std::array<bool, kKindCount> has_kind{};
};

/// Cancels the stations that have fewer observations than unknowns, with those observations, until none is left. That
/// proves a station undetermined at no cost; the converse is for the judge of rank. The datum stations of a free
/// network may have fewer and are spared, as are junctions. Returns the census of what remains.
Census cancel_underobserved(const Job& job, Selection& selection);

/// Cancels the observations that touch the given axes of each station, and returns how many.
Count cancel_observations(const Job& job, Selection& selection, std::span<const Axes> axes);

}  // namespace struve
