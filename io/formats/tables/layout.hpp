#pragma once

#include <optional>

#include "io/formats/tables/heading.hpp"

namespace struve::tables {

/// Where the header of a table stands, and how its cells are parted.
struct Layout {
  char delimiter = ',';
  std::uint32_t line = 0;  ///< of the header; 0 if the file has none
  std::vector<Heading> headings;
};

using HeaderTest = bool (*)(std::span<const Heading>);

bool is_station_header(std::span<const Heading> headings);
bool is_observation_header(std::span<const Heading> headings);
bool is_parameter_header(std::span<const Heading> headings);

/// The first of the first 50 rows that passes the test, with any delimiter.
std::optional<Layout> find_header(std::string_view head, HeaderTest is_header);
/// For a file without a header: the columns are named as in `--columns`.
Layout given_layout(std::string_view head, std::string_view columns);

/// "the columns are 'Pt', 'Foo' (not known)", for a message.
std::string describe_columns(std::span<const Heading> headings);
inline constexpr std::string_view kStationColumnsNeeded =
    "a table of stations needs an id, with north and east, x and y, latitude and longitude, a height or a role";
inline constexpr std::string_view kObservationColumnsNeeded =
    "a table of observations needs from and to, with type and value, or with readings such as Hz, V, SD, HD and dH";

}  // namespace struve::tables
