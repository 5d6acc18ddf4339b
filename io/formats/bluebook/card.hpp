#pragma once

#include "io/formats/reading.hpp"
#include "io/text/columns.hpp"

namespace struve::bluebook {

/// Columns from 1, both included, and the number of decimals that a number without a point has.
struct Field {
  std::size_t first;
  std::size_t last;
  int decimals = 0;
};

/// A record, read as Fortran reads it. A blank field gives no value; anything else than a number throws InputError.
class Card : public Columns {
 public:
  /// Doubts go to `unread`, if there is one.
  explicit Card(Unread* unread) : unread_(unread) {}

  /// In capitals.
  [[nodiscard]] char letter(std::size_t column) const;
  /// A letter that must be blank or among the choices.
  [[nodiscard]] char choice(std::size_t column, std::string_view choices, std::string_view what) const;
  /// R, O or F.
  [[nodiscard]] bool rejects(std::size_t column) const;

  /// Blanks behind the digits do not count.
  [[nodiscard]] std::optional<double> number(Field field, std::string_view what) const;
  /// Blanks behind the digits are zeros: for positions, heights, angles and distances.
  [[nodiscard]] std::optional<double> measure(Field field, std::string_view what) const;
  /// From 0 up; it must be there.
  [[nodiscard]] int integer(Field field, std::string_view what) const;
  /// Degrees, two columns of minutes and two of seconds before their decimals. In radians.
  [[nodiscard]] std::optional<double> angle(Field field, std::string_view what) const;
  /// Columns 45–56 and 57–69.
  [[nodiscard]] std::optional<double> latitude() const;
  [[nodiscard]] std::optional<double> longitude(char if_blank) const;

  /// As a decimal year, from the `year` and MMDDHHMM in the columns from `first` on. Blanks mean the start of the year
  /// or day, or its end if `is_end`. The zone is a military letter, or blank for UTC.
  [[nodiscard]] double time(int year, std::size_t first, char zone, bool is_end = false) const;

  void note(std::string_view what, std::string_view text) const {
    if (unread_ != nullptr) unread_->note(what, text);
  }

 private:
  [[nodiscard]] std::optional<double> parse(Field field, bool pads, std::string_view what) const;

  Unread* unread_;
};

/// The value, or an InputError if it is blank.
double required(std::optional<double> value, std::string_view what);

using CardVisitor = std::function<void(const Card&)>;
/// Calls `visit` for each line that is not blank, makes faults of what it throws, and reports what it leaves.
void read_cards(TextReader& text, Reading& reading, const CardVisitor& visit);
/// The same before the reading, for the lines that are `wanted`, and without a word: the reading meets each fault
/// again.
void preview_cards(TextReader& text, bool (*wanted)(std::string_view line), const CardVisitor& visit);

/// The first lines of a file that are not blank, without the last if it may be cut off.
std::vector<std::string_view> first_lines(std::string_view head);

}  // namespace struve::bluebook
