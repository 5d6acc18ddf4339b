#include "partition/polygon.hpp"

#include <algorithm>

namespace struve {

bool Polygon::contains(double north, double east) const {
  bool inside = false;
  for (const auto& ring : rings) {
    for (std::size_t corner = 0; corner < ring.size(); ++corner) {
      const auto [low, high] =
          std::minmax(ring[corner], ring[(corner + 1) % ring.size()]);  // the same for both neighbours
      if (north < low.north || north > high.north) continue;
      const double side = (high.east - low.east) * (north - low.north) - (east - low.east) * (high.north - low.north);
      if (side == 0 && (east - low.east) * (east - high.east) <= 0) return true;  // on the edge
      if (north < high.north && side > 0) inside = !inside;
    }
  }
  return inside;
}

}  // namespace struve
