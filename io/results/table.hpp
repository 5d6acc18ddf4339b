#pragma once

#include <cmath>
#include <string>

#include "io/text/output_files.hpp"
#include "support/progress.hpp"

namespace struve {

/// Takes the cells of a table as values, unrounded. A blank is the number NaN.
class CellSink {
 public:
  virtual void number(double value, bool is_integer) = 0;
  virtual void text(std::string_view value) = 0;

 protected:
  ~CellSink() = default;
};

/// Writes the cells of one row, as text or into a sink. NaN gives an empty cell.
class Cells {
 public:
  /// With any separator but the comma, text goes in as it is.
  Cells(TextBuffer& row, char separator) : row_(&row), separator_(separator) {}
  explicit Cells(CellSink& sink) : sink_(&sink) {}

  Cells& text(std::string_view value) { return separator_ == ',' ? close(row_->cell(value)) : word(value); }
  /// For the program's own words, which need no quoting.
  Cells& word(std::string_view value) {
    if (sink_ == nullptr) return close(*row_ << value);
    sink_->text(value);
    return *this;
  }
  Cells& integer(Count value) {
    return sink_ != nullptr ? pass(static_cast<double>(value), true) : close(row_->integer(value));
  }
  Cells& fixed(double value, int decimals) {
    return sink_ != nullptr ? pass(value) : close(row_->fixed(value, decimals));
  }
  Cells& metres(double value) { return fixed(value, 7); }
  Cells& value(double number) { return significant(number, 10, 7); }
  Cells& error(double number) { return significant(number, 6, 0); }
  Cells& length_error(double number) { return significant(number, 6, 6); }
  /// In columns of numbers; in one of text it is word("").
  Cells& blank(int count = 1) {
    while (count-- > 0) sink_ != nullptr ? pass(NAN) : close(*row_);
    return *this;
  }

 private:
  Cells& significant(double number, int digits, int decimals) {
    return sink_ != nullptr ? pass(number) : close(row_->significant(number, digits, decimals));
  }
  Cells& close(TextBuffer& row) {
    row << separator_;
    return *this;
  }
  Cells& pass(double number, bool is_integer = false) {
    sink_->number(number, is_integer);
    return *this;
  }

  TextBuffer* row_ = nullptr;
  CellSink* sink_ = nullptr;
  char separator_ = '\0';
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
