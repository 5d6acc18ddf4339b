#pragma once

#include "io/formats/reading.hpp"
#include "io/formats/tables/layout.hpp"
#include "io/text/csv_reader.hpp"

namespace struve::tables {

/// An angle, and the unit in which it was written if that is known.
struct Angle {
  double radians = 0;
  std::optional<AngleUnit> unit;
};

/// In metres; NaN if the lexicon's unit is not one of length.
double metres_in(std::string_view unit);
/// Whether the text is that of a row of sums under a table.
bool is_total(std::string_view text);

/// A number, and the lexicon's spelling of the unit that stands behind it in its cell, if one does.
struct Quantity {
  double value = 0;
  std::string_view unit;
};

/// A table whose cells are read as quantities, in the units that their headings give. Every filled cell that is not
/// read or passed over is reported.
class Table {
 public:
  /// Without such a header, `--columns` names the columns. Throws InputError if neither does.
  Table(TextReader& text, Reading& reading, HeaderTest is_header);

  [[nodiscard]] std::span<const Heading> headings() const { return layout_.headings; }
  /// The best column for the pattern that is not yet claimed, or kNone. Throws InputError if it stands twice.
  Index claim(std::string_view pattern, std::string_view also = {});
  /// All that fit, from left to right.
  std::vector<Index> claim_all(std::string_view pattern);
  void mark_claimed(Index column) { claimed_[column] = true; }
  [[nodiscard]] bool is_claimed(Index column) const { return claimed_[column]; }
  /// Declares the columns harmless that fit the pattern.
  void pass_over(std::string_view pattern);
  void pass_over(Index column) { harmless_.push_back(column); }
  /// The same for those with exactly one of the blank-separated names.
  void pass_over_named(std::string_view names);
  [[nodiscard]] bool has_named(std::string_view name) const;
  /// If this is the last column of a file without a header, its text may have the delimiter in it.
  void let_run_on(Index column) { runs_on_ = layout_.line == 0 && column + 1 == size_of(names_); }
  /// At the header's line.
  void warn(std::string_view text);

  /// Calls `read` for each row. An InputError becomes a fault at the row's line.
  void for_each_row(const std::function<void()>& read);
  /// Gives the row's frame, epoch and date to the builder.
  void date_row();
  /// Reports the row as a whole, and not cell by cell.
  void leave_row(std::string_view what);
  [[nodiscard]] std::string_view first_cell() const;

  [[nodiscard]] bool has(Index column) const { return !csv_.peek(column).empty(); }
  [[nodiscard]] std::string_view peek(Index column) const { return csv_.peek(column); }
  std::string_view text(Index column) { return csv_.cell(column); }
  /// With the cells behind it, if it was let run on.
  std::string running_text(Index column);
  [[nodiscard]] std::string_view unit(Index column) const {
    return column == kNone ? std::string_view() : layout_.headings[column].unit;
  }
  double number(Index column, std::string_view what) {
    const std::string_view cell = text(column);
    return reading_.numbers.number(cell, plain_number(cell), what);
  }
  Quantity quantity(Index column, std::string_view what) {
    const std::string_view cell = text(column);
    const double plain = plain_number(cell);
    return std::isnan(plain) ? with_unit(cell, what) : Quantity{reading_.numbers.number(cell, plain, what)};
  }
  /// The lexicon's spelling of a cell that names a unit; the cell itself if it names none.
  std::string_view unit_in(Index column) { return has(column) ? spelling_of(text(column)) : ""; }
  /// The same in metres; NaN for an empty cell. Throws InputError unless it is a unit of length.
  double row_unit(Index column);
  /// In metres. `row_unit`, in metres too, serves if neither the cell nor the heading has a unit.
  double length(Index column, std::string_view what, double row_unit = NAN);
  double length_unit(Index column, std::string_view what, double row_unit = NAN);
  /// From one cell or three. The heading's unit comes before `otherwise`, and `row_unit` before both.
  Angle angle(Index column, std::string_view what, std::optional<AngleUnit> otherwise, std::string_view row_unit = {});
  /// Yes, Y, true, 1 or x; and their opposites. Throws InputError for anything else.
  bool is_yes(Index column);

 private:
  bool next_row();
  void skip_title();
  std::string_view spelling_of(std::string_view unit);
  Quantity with_unit(std::string_view cell, std::string_view what);
  void read_second_header();
  [[nodiscard]] bool repeats_header() const;
  [[nodiscard]] bool is_ragged() const;

  Reading& reading_;
  Layout layout_;
  bool title_has_feet_;
  CsvReader csv_;
  bool runs_on_ = false;
  std::map<std::string, std::string, std::less<>> spellings_;
  bool has_row_ = false;
  std::vector<std::string> names_;
  std::vector<bool> claimed_;
  std::vector<double> metres_;  // of each column's unit
  std::vector<Index> harmless_;
  Index in_feet_ = kNone;  // a column whose unit serves for the lengths that have none
  bool warned_of_feet_ = false;
  Index frame_ = kNone;
  Index epoch_ = kNone;
  Index date_ = kNone;
};

}  // namespace struve::tables
