#pragma once

#include "io/text/output_files.hpp"
#include "solver/network/network.hpp"

namespace struve {

inline constexpr int kSnetVersion = 1;

/// Writes the whole network, so that reading it gives the same results. Group multipliers are in the sigmas by now.
void write_snet(const Network& network, OutputFile& file);

}  // namespace struve
