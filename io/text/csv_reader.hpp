#pragma once

#include <vector>

#include "io/text/text_reader.hpp"

namespace struve {

/// Whether a spreadsheet would run the text as a formula.
bool looks_like_formula(std::string_view text);

/// Cuts text into rows and cells as RFC 4180 does, and remembers which cells of the row were taken.
class CsvReader {
 public:
  /// The delimiter ' ' stands for any run of blanks and tabs.
  CsvReader(TextReader& text, char delimiter) : text_(&text), delimiter_(delimiter) {}
  CsvReader(std::string_view text, char delimiter) : rest_(text), delimiter_(delimiter) {}

  /// Moves to the next row that is not blank, nor a comment: a `#` and no delimiter. Throws InputError for a quote
  /// that never closes.
  bool next_row();
  /// Where the row begins.
  [[nodiscard]] std::uint32_t line() const { return row_line_; }
  [[nodiscard]] Index size() const { return size_of(cells_); }
  /// Whether this is the last row and has no line end, as happens when a file is cut off.
  [[nodiscard]] bool ends_abruptly() const { return text_ != nullptr && text_->ends_abruptly(); }

  /// Trimmed and without the apostrophe that guards a formula; empty for kNone and beyond the row.
  [[nodiscard]] std::string_view peek(Index column) const { return has(column) ? cells_[column].text : ""; }
  /// The same, and the cell counts as used.
  std::string_view cell(Index column) {
    pass_over(column);
    return peek(column);
  }
  void pass_over(Index column) {
    if (has(column)) cells_[column].unread = false;
  }
  /// Whether the cell is filled, and was neither taken nor passed over.
  [[nodiscard]] bool is_unread(Index column) const { return cells_[column].unread; }

 private:
  struct Cell {
    std::string_view text;
    bool unread;
  };

  [[nodiscard]] bool has(Index column) const { return column >= 0 && column < size(); }
  [[nodiscard]] bool parts(char letter) const { return letter == delimiter_ || (delimiter_ == ' ' && letter == '\t'); }
  std::optional<std::string_view> next_line();
  void add_cell(std::string_view text);
  void split_plain(std::string_view line);
  void split_quoted(std::string_view line);

  TextReader* text_ = nullptr;
  std::string_view rest_;  // of a text in memory
  char delimiter_;
  std::uint32_t lines_ = 0;
  std::uint32_t row_line_ = 0;
  std::vector<Cell> cells_;
  std::string unquoted_;
  std::vector<std::size_t> ends_;  // of the cells in `unquoted_`
};

}  // namespace struve
