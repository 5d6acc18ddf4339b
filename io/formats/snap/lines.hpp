#pragma once

#include "io/formats/reading.hpp"

namespace struve::snap {

/// The words of a line, taken from left to right. Quotes hold a word with blanks. Methods throw InputError.
class Words {
 public:
  Words(std::string_view line, NumberReader& numbers) : numbers_(&numbers) { start_at(line); }

  [[nodiscard]] bool at_end() const { return rest_.empty(); }
  [[nodiscard]] std::string_view peek() const { return next_; }
  std::string_view take(std::string_view what);
  /// Takes the next word if it is the keyword, which is in lower case.
  bool accept(std::string_view keyword);
  /// Takes a mark such as `*`, whether or not a blank follows it.
  bool accept_mark(char mark);
  std::string_view take_rest();
  void expect_end() const;

  double number(std::string_view what) {
    const std::string_view text = take(what);
    return numbers_->number(text, plain_number(text), what);
  }
  double positive_number(std::string_view what);
  /// A `?` behind it, with or without a blank, sets `marked`.
  double marked_number(std::string_view what, bool& marked);
  Vector3 three_numbers(std::string_view what) { return {number(what), number(what), number(what)}; }

  enum class AngleForm : std::uint8_t { dms, hp, degrees };
  /// In radians. `hemispheres` is "ns" or "ew" for a coordinate, which ends in such a letter unless it is in degrees.
  double angle(AngleForm form, std::string_view what, std::string_view hemispheres = {});

 private:
  void start_at(std::string_view text);

  NumberReader* numbers_;
  std::string_view rest_;  // from the next word on
  std::string_view next_;
  std::size_t next_length_ = 0;  // with its quotes
};

/// The lines of a file that are not blank, without their `!` comments, and joined where they end in `&`.
class Lines {
 public:
  Lines(TextReader& text, Reading& reading) : text_(text), reading_(reading) {}

  /// Valid until the next call. Its first line becomes the current place.
  std::optional<std::string_view> next();

 private:
  TextReader& text_;
  Reading& reading_;
  std::string joined_;
};

/// SNAP's codes and classes ignore case, and are kept in capitals.
void assign_capitals(std::string& capitals, std::string_view text);
std::string capitals(std::string_view text);

inline bool has_wildcard(std::string_view text) { return text.find_first_of("*?") != std::string_view::npos; }
/// `*` stands for any text and `?` for any one letter.
bool matches(std::string_view pattern, std::string_view text);
/// Whether the word is one of the blank-separated choices, which are in lower case.
bool is_one_of(std::string_view word, std::string_view choices);
/// Without the single or double quotes around it, if it has them.
std::string_view unquoted(std::string_view text);

/// For what would change the result, and has no counterpart in struve.
[[noreturn]] void refuse_unsupported(std::string_view what);

}  // namespace struve::snap
