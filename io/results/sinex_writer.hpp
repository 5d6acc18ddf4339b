#pragma once

#include "io/text/output_files.hpp"
#include "solver/adjustment.hpp"

namespace struve {

inline constexpr std::string_view kSinexName = "solution.snx";

/// Throws InputError unless so many stations of that network can be written. Returns about how many bytes it will take.
Count check_sinex(const Network& network, Count stations);

/// Writes stations with their full covariance, from moduli; so while the adjustment has its factor. Those that lack a
/// coordinate are left out, with a warning.
void write_sinex(Adjustment& adjustment, std::span<const Index> stations, OutputFile& file);

}  // namespace struve
