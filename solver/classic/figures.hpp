#pragma once

// The combinatorics of Lee's method: no length is looked at here.

#include <array>
#include <vector>

#include "support/lists.hpp"

namespace struve {

using Side = std::pair<Index, Index>;

/// Four stations with all six sides measured.
struct Figure {
  /// The corners that each side joins.
  static constexpr std::array<std::array<int, 2>, 6> kEnds{{{0, 1}, {0, 2}, {0, 3}, {1, 2}, {1, 3}, {2, 3}}};

  std::array<Index, 4> stations{};
  std::array<Index, 6> sides{};
};

/// As many figures as have independent conditions. The sides must be distinct, each with its smaller station first.
std::vector<Figure> independent_figures(Index station_count, std::span<const Side> sides);

/// How many of the sides the others determine, for stations in general position on the plane.
Index redundant_side_count(Index station_count, std::span<const Side> sides);

}  // namespace struve
