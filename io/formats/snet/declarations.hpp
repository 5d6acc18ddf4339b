#pragma once

#include "io/formats/snet/lines.hpp"

namespace struve::snet {

/// The rest of a `surface` line. No ellipsoid means the plane.
std::optional<Ellipsoid> parse_surface(Line& line, Reading& reading);
/// The rest of a `station` line.
void read_station(Line& line, Reading& reading, AngleUnit unit);
/// The rest of a `scale`, `constant`, `orientation` or `unknown` line.
void read_parameter(Line& line, Reading& reading, ParameterKind kind, AngleUnit unit);

}  // namespace struve::snet
