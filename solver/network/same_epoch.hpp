#pragma once

namespace struve {

/// Epochs within so many years count as one: plates move up to 0.2 mm a day, and good positions have sigmas of 1 mm.
inline constexpr double kSameEpoch = 5 / 365.25;

}  // namespace struve
