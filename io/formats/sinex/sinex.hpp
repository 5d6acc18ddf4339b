#pragma once

#include "io/formats/reading.hpp"
#include "io/geodesy/discontinuities.hpp"

namespace struve {

extern const Format kSinexFormat;

/// The block SOLUTION/DISCONTINUITY, with or without the rest of a SINEX file around it. Throws InputError.
Discontinuities read_discontinuities(TextReader& text, Reading& reading);

/// The discontinuities that the stations will be split at. It is a state of the Reading.
struct KnownDiscontinuities {
  Discontinuities spans;

  void finish(Reading& /*reading*/) {}
};

}  // namespace struve
