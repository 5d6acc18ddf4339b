#pragma once

#include <vector>

#include "io/text/text_reader.hpp"

namespace struve {

/// Whether a spreadsheet would run the text as a formula.
bool looks_like_formula(std::string_view text);

/// A table as a spreadsheet saves it: parted by commas, semicolons, tabs or bars, perhaps under a title, with blank
/// rows.
class HeaderReader {
 public:
  struct Column {
    std::string name;  ///< in lower case, with underscores for blanks and hyphens
    std::string unit;  ///< what stood in brackets behind the name
  };
  using HeaderTest = std::function<bool(const std::vector<Column>&)>;

  /// Takes the first of the first 50 lines that passes the test as the header.
  HeaderReader(TextReader& text, const HeaderTest& is_header);

  /// Empty if no header was found.
  [[nodiscard]] const std::vector<Column>& columns() const { return columns_; }

  /// The first column with one of the blank-separated names; kNone if there is none.
  static Index find(const std::vector<Column>& columns, std::string_view names);

  /// Moves to the next row that is not blank or a comment. Throws InputError for a quote that never closes.
  bool next_row();
  /// Trimmed and without the apostrophe that guards a formula; empty for kNone.
  [[nodiscard]] std::string_view cell(Index column) const;
  /// Whether the row has more filled cells than the header, or fewer cells and no line end.
  [[nodiscard]] bool is_ragged() const;
  [[nodiscard]] std::uint32_t line() const { return row_line_; }

 private:
  /// False if a quoted cell is still open at the end of the text.
  bool parse_row(std::string_view text);

  TextReader& text_;
  char delimiter_ = ',';
  std::uint32_t lines_ = 0;
  std::uint32_t row_line_ = 0;
  std::vector<Column> columns_;
  std::vector<std::string> cells_;
};

}  // namespace struve
