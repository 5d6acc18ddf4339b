#pragma once

#include "io/formats/snap/definition.hpp"
#include "io/formats/snap/loader.hpp"

namespace struve::snap {

/// Read a table as its definition says.
void read_station_table(TextReader& text, Reading& reading, Definition& definition, Stations& stations);
void read_observation_table(TextReader& text, Reading& reading, Definition& definition, Loader& loader);

}  // namespace struve::snap
