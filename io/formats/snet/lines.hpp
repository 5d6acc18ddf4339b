#pragma once

#include "io/formats/reading.hpp"

namespace struve::snet {

/// A word with what could be worked out before its meaning is known.
struct Word {
  std::string_view text;
  double number = NAN;       ///< its plain_number
  std::uint32_t hash = 0;    ///< as a name
  std::int32_t equals = -1;  ///< where its last `=` outside quotes stood
};

/// Whole lines cut into words.
struct Block {
  struct Line {
    std::uint32_t number;
    std::uint32_t end_word;
    bool open_quote;
  };

  /// Cuts `text`, and removes the quotes in place. Returns the number of its last line.
  std::uint32_t tokenise(std::uint32_t lines_before);

  std::string text;
  std::vector<Word> words;
  std::vector<Line> lines;  ///< those with words
};

/// The words of one line, taken from left to right. Methods throw InputError.
class Line {
 public:
  Line(std::span<const Word> words, Reading& reading) : words_(words), reading_(reading) {}

  [[nodiscard]] bool at_end() const { return next_ == words_.size(); }
  [[nodiscard]] std::size_t size() const { return words_.size(); }
  [[nodiscard]] const Word& peek() const { return words_[next_]; }
  /// Whether the next word is a value, and not a name or an option.
  [[nodiscard]] bool at_value() const;
  const Word& take(std::string_view what);
  Index station() {
    const Word& word = take("station");
    return reading_.builder.station(word.text, word.hash);
  }
  double number(std::string_view what) {
    const Word& word = take(what);
    return reading_.numbers.number(word.text, word.number, what);
  }
  double angle(AngleUnit unit, std::string_view what) { return angle(take(what), unit, what); }
  double angle(const Word& word, AngleUnit unit, std::string_view what);

  /// `key`, or `key=value`.
  struct Option {
    std::string_view key;
    std::optional<std::string_view> given;

    [[nodiscard]] bool is(std::string_view name) const { return is_word(key, name); }
    [[nodiscard]] bool is_flag(std::string_view name) const { return is(name) && !given; }
    [[nodiscard]] std::string_view value() const;
    /// Throws, suggesting one of the blank-separated options.
    [[noreturn]] void refuse(std::string_view known) const;
  };
  static Option as_option(const Word& word);
  Option option() { return as_option(take("option")); }
  /// The value of an option anywhere in the rest of the line.
  [[nodiscard]] std::optional<std::string_view> find_option(std::string_view name) const;
  void expect_end() const;

 private:
  std::span<const Word> words_;
  std::size_t next_ = 0;
  Reading& reading_;
};

/// Calls `visit` for each line with words. The next block is read and cut while this one is interpreted.
void for_each_line(TextReader& text, Reading& reading, const std::function<void(Line&)>& visit);

}  // namespace struve::snet
