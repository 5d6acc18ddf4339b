#pragma once

#include "io/formats/reading.hpp"
#include "io/formats/tables/header_reader.hpp"

namespace struve {

/// A CSV table whose cells are read as quantities, in the units that their headings give.
class Table {
 public:
  /// Throws InputError if there is no such header.
  Table(TextReader& text, Reading& reading, const HeaderReader::HeaderTest& is_header);
  static bool has_header(std::string_view head, const HeaderReader::HeaderTest& is_header);

  /// The column with one of the blank-separated names, or kNone. It then counts as understood.
  Index column(std::string_view names);
  /// Warns of the columns that nobody asked for, except the `harmless` ones.
  void warn_of_other_columns(std::string_view harmless);

  /// Calls `read` for each row. An InputError becomes a fault at the row's line.
  void for_each_row(const std::function<void()>& read);
  [[nodiscard]] std::string_view text(Index column) const { return csv_.cell(column); }
  [[nodiscard]] bool has(Index column) const { return !text(column).empty(); }
  [[nodiscard]] std::string_view unit(Index column) const {
    return column == kNone ? std::string_view() : csv_.columns()[column].unit;
  }
  double number(Index column, std::string_view what) { return reading_.numbers.number(text(column), what); }
  /// In metres.
  double length(Index column, std::string_view what);

 private:
  Reading& reading_;
  HeaderReader csv_;
  std::vector<bool> understood_;
};

}  // namespace struve
