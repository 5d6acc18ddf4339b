#pragma once

#include <compare>
#include <vector>

namespace struve {

/// A point is inside if it lies on an edge, or if an odd number of rings surround it.
struct Polygon {
  struct Corner {
    double north = 0;
    double east = 0;
    auto operator<=>(const Corner&) const = default;
  };
  std::vector<std::vector<Corner>> rings;

  [[nodiscard]] bool contains(double north, double east) const;
};

}  // namespace struve
