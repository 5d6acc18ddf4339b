#pragma once

#include <span>
#include <string>
#include <vector>

#include "support/types.hpp"

namespace struve::tables {

/// The name of a column, understood by its words: "Grid Northing (ft)" is the word `north` in the unit `ft`.
struct Heading {
  std::string text;
  std::vector<std::string_view> words;  ///< of the lexicon, sorted, without those that add nothing
  bool known = false;                   ///< it has no other words
  std::string unit;                     ///< in the lexicon's spelling; or whatever else stood in brackets
  bool sexagesimal = false;             ///< the next two columns may hold its minutes and seconds

  [[nodiscard]] bool has(std::string_view word) const;
  /// A pattern lists words in any order, the optional ones behind a `?`. Bars part alternatives, the best first.
  /// Gives the number of the first alternative that fits, or kNone. `also` is one more word that is needed.
  [[nodiscard]] Index rank(std::string_view pattern, std::string_view also = {}) const;
};

Heading parse_heading(std::string_view text);
/// Also finds the angles that take three columns.
std::vector<Heading> parse_headings(std::span<const std::string> texts);

/// The column that fits the pattern best, and of equals the first; kNone if none fits that is not `claimed`.
Index find_column(std::span<const Heading> headings, std::string_view pattern, std::string_view also = {},
                  const std::vector<bool>& claimed = {});

}  // namespace struve::tables
