#pragma once

#include "io/formats/snet/lines.hpp"

namespace struve::snet {

/// The rest of a `surface` line. No ellipsoid means the plane.
std::optional<Ellipsoid> parse_surface(Line& line, Reading& reading);
/// The rest of a `station` line.
void read_station(Line& line, Reading& reading, AngleUnit unit);
/// The rest of a `role` line.
void read_role(Line& line, Reading& reading);
/// The rest of a `transformation` line.
void read_transformation(Line& line, Reading& reading, AngleUnit unit);
/// Its options for the rotations and the shifts.
inline constexpr std::array<std::string_view, 3> kRotationKeys{"rx", "ry", "rz"};
inline constexpr std::array<std::string_view, 3> kShiftKeys{"tx", "ty", "tz"};
/// The rest of a line that begins with a kind of parameter.
void read_parameter(Line& line, Reading& reading, ParameterKind kind, AngleUnit unit);

}  // namespace struve::snet
