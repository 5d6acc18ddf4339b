#pragma once

#include "io/results/digest.hpp"

namespace struve {

/// One self-contained page: the sources in page/, with the data as JSON. Its size is bounded for any network,
/// but for the list of ids that its search needs.
void write_html_report(const Adjustment& adjustment, const Digest& digest, OutputFile& file);

/// A line with the JSON object from which page/map.js draws, and then a line for each station that it may not hold.
void write_map_data(const Adjustment& adjustment, const Digest& digest, OutputFile& file);

}  // namespace struve
