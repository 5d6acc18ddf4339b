#pragma once

#include "io/formats/sinex/solution.hpp"

namespace struve::sinex {

/// A station of a solution. Its parameters count among those that the file uses.
struct Mark {
  Site site;
  std::string id;
  std::array<Index, 3> position{kNone, kNone, kNone};
  std::array<Index, 3> velocity{kNone, kNone, kNone};
  double epoch = NAN;  ///< of the position
  double date = NAN;   ///< the middle of its data
  std::uint32_t line = 0;

  [[nodiscard]] bool has_velocity() const { return velocity[0] != kNone; }
};

/// Finds the stations among the parameters, and names them. A code with several points or solutions gives several
/// ids, unless the discontinuities will tell them apart. Throws InputError.
std::vector<Mark> find_marks(const Solution& solution, std::span<const Parameter> parameters, Reading& reading);

}  // namespace struve::sinex
