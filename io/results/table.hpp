#pragma once

#include <string>

#include "io/text/output_files.hpp"
#include "support/progress.hpp"

namespace struve {

/// Writes the cells of one row. NaN gives an empty cell.
class Cells {
 public:
  /// With any separator but the comma, text goes in as it is.
  Cells(TextBuffer& row, char separator) : row_(row), separator_(separator) {}

  Cells& text(std::string_view value) { return close(separator_ == ',' ? row_.cell(value) : row_ << value); }
  /// For the program's own words, which need no quoting.
  Cells& word(std::string_view value) { return close(row_ << value); }
  Cells& integer(Count value) { return close(row_.integer(value)); }
  Cells& fixed(double value, int decimals) { return close(row_.fixed(value, decimals)); }
  Cells& metres(double value) { return fixed(value, 7); }
  Cells& value(double number) { return close(row_.significant(number, 10, 7)); }
  Cells& error(double number) { return close(row_.significant(number, 6)); }
  Cells& length_error(double number) { return close(row_.significant(number, 6, 6)); }
  Cells& blank(int count = 1) {
    while (count-- > 0) row_ << separator_;
    return *this;
  }

 private:
  Cells& close(TextBuffer& row) {
    row << separator_;
    return *this;
  }

  TextBuffer& row_;
  char separator_;
};

/// Some rows and columns of a table, for a report.
struct Excerpt {
  std::string title;
  std::vector<std::string> columns;
  std::vector<std::vector<std::string>> rows;
  std::string note;
};

/// A table that makes its rows on demand, so that it takes no memory. One definition serves every output.
struct ResultTable {
  std::string name;    ///< of its CSV file, without the suffix
  std::string header;  ///< the columns, parted by commas
  Index rows = 0;
  std::function<void(Index row, Cells&)> fill;  ///< called from all threads

  void write_csv(OutputFile& file, const Progress& progress = {}) const;
  /// All columns if none is named. Those that are empty in every row are left out.
  [[nodiscard]] Excerpt excerpt(std::string title, std::span<const Index> chosen, std::string_view columns = {}) const;
  /// The first rows, with a note if there are more.
  [[nodiscard]] Excerpt head(std::string title, Index most, std::string_view columns = {}) const;
};

/// Under its title, in aligned columns.
std::string as_text(const Excerpt& excerpt);

}  // namespace struve
