#pragma once

#include "io/results/digest.hpp"

namespace struve {

/// One self-contained page: the sources in page/, with the data as JSON. Its size is bounded for any network.
void write_html_report(const Adjustment& adjustment, const Digest& digest, OutputFile& file);

/// The JSON object from which page/map.js draws.
void write_map_data(const Adjustment& adjustment, const Digest& digest, TextBuffer& text);

}  // namespace struve
