#pragma once

// Every number and angle that struve reads passes through here.

#include <optional>
#include <string>
#include <string_view>

#include "solver/network/units.hpp"
#include "support/types.hpp"

namespace struve {

/// A finite number as a program writes it; NaN for anything else. This is the fast path.
double plain_number(std::string_view text);

/// Reads the numbers of one file as people write them: also with a decimal comma, grouped digits, a typographic minus
/// or Fortran's D. "1,234" alone could be two numbers, so the reader notes how the rest of the file writes decimals.
class NumberReader {
 public:
  /// Throws InputError, which calls the value `what`.
  double number(std::string_view text, std::string_view what);
  /// For a `text` whose plain_number is known already.
  double number(std::string_view text, double plain, std::string_view what) {
    return std::isnan(plain) || !has_point_ ? number(text, what) : plain;
  }
  [[nodiscard]] static bool is_number(std::string_view text);
  Count integer(std::string_view text, std::string_view what, Count least, Count most);

  /// In radians. A bare number is in `unit`, and is refused where that leaves its meaning open. Marked forms
  /// (57-37-57.019, 57°37'57.019", 57.63°, 64.036g), hemisphere letters and quadrants (S 12-30-00 W) speak for
  /// themselves.
  double angle(std::string_view text, std::optional<AngleUnit> unit, std::string_view what);
  /// The unit that the form of an angle shows, if it does.
  [[nodiscard]] static std::optional<AngleUnit> marked_unit(std::string_view text);
  /// The form ddd.mmssss of calculators and DynAdjust, which is the unit `hp`.
  double pointed_sexagesimal(std::string_view text, std::string_view what);

  void set_line(std::uint32_t line) { line_ = line; }

  struct Doubt {
    std::uint32_t line = 0;
    std::string text;
    bool is_error = false;
  };
  /// At the end of the file: a number whose separator may group thousands, if the file does not settle that.
  [[nodiscard]] std::optional<Doubt> doubt() const;

 private:
  void note_separator(std::string_view text, char separator);

  std::uint32_t line_ = 1;
  bool has_point_ = false;
  bool has_comma_ = false;
  Doubt point_doubt_;
  Doubt comma_doubt_;
};

/// Throws InputError unless minutes and seconds are below 60.
double from_sexagesimal(bool negative, double degrees, double minutes, double seconds, std::string_view text);

/// "gon", "deg", "dms", "packed" or "hp", and some other spellings. Throws InputError.
AngleUnit parse_angle_unit(std::string_view text);
std::string_view name_of(AngleUnit unit);

/// "1.5G", "800M", "64KiB" or plain bytes; the units are powers of 1024. Throws InputError.
Count parse_bytes(std::string_view text);

}  // namespace struve
