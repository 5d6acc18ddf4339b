#pragma once

// Which columns of a table hold observed values, of what type, and where their sigmas are.

#include "io/formats/tables/table.hpp"

namespace struve::tables {

inline constexpr std::string_view kValue = "value";
inline constexpr std::string_view kType = "type ?value";

/// What the words of a heading or a type leave to be settled by the table or the row.
enum class Doubt : std::uint8_t {
  none,
  circle,      ///< a direction, or an angle from the backsight
  vertical,    ///< a zenith angle, or an angle above the horizon
  distance,    ///< horizontal or slope, or the length of a levelled line
  instrument,  ///< a height difference from the instrument to the target
};

struct Meaning {
  Kind kind = Kind::distance;
  Doubt doubt = Doubt::none;
};

struct ValueColumn {
  Index value = kNone;
  Meaning meaning;
  Index sigma = kNone;
  bool has_own_sigma = false;
};

/// The columns that give their own type: Hz, V, SD and the like.
struct Readings {
  explicit Readings(Table& table);

  std::vector<ValueColumn> columns;
  Index sigma = kNone;         ///< for the values that have none of their own
  Index level_length = kNone;  ///< of a levelled line
};

bool is_reading(const Heading& heading);
/// Of a cell in the column `type`. Throws InputError.
Meaning parse_type(std::string_view text);

}  // namespace struve::tables
