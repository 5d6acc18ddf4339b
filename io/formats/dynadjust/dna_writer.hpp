#pragma once

#include "io/text/output_files.hpp"
#include "solver/network/network.hpp"

namespace struve {

/// Writes a network of single GNSS baselines on GRS80, such as the generator makes, as DNA 3.01 files.
/// Throws InputError for any other.
void write_dna(const Network& network, OutputFile& stations, OutputFile& measurements);

}  // namespace struve
