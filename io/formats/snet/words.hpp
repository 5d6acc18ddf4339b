#pragma once

#include <fmt/core.h>

#include "io/text/text_buffer.hpp"
#include "solver/network/network.hpp"

namespace struve::snet {

/// Enough to return to the same number from another unit, and few enough to hide the rounding of that trip.
inline constexpr int kDigits = 15;

/// Writes one line's words.
class Words {
 public:
  Words(TextBuffer& text, const Network& network) : text_(text), network_(network) {}

  Words& keyword(std::string_view word) {
    text_ << word;
    return *this;
  }
  /// Starts the next word, or the value of the option `key`.
  TextBuffer& next(std::string_view key = {}) {
    text_ << ' ' << key;
    return key.empty() ? text_ : text_ << '=';
  }
  Words& name(std::string_view word, std::string_view key = {}) {
    next(key);
    if (!word.empty() && word.find_first_of(" \t#\"=;") == std::string_view::npos) return keyword(word);
    text_ << '"';
    for (const char letter : word) text_ << (letter == '"' ? "\"\"" : std::string_view(&letter, 1));
    return keyword("\"");
  }
  Words& station(Index index) { return index == kNone ? *this : name(network_.station_names[index]); }
  Words& parameter(Index index, std::string_view key) {
    return index == kNone ? *this : name(network_.parameter_names[index], key);
  }
  Words& number(double value, std::string_view key = {}) {
    if (std::isnan(value)) return keyword(" ?");
    next(key).exact(value);
    return *this;
  }
  Words& rounded(double value, std::string_view key = {}) {
    next(key).significant(value, kDigits - 1);
    return *this;
  }
  Words& angle(double radians, AngleUnit unit, std::string_view key = {}) {
    if (std::isnan(radians)) return keyword(" ?");
    if (unit != AngleUnit::dms) {
      next(key).significant(radians / whole_unit(unit), 1, kDigits - 3);
      return *this;
    }
    constexpr Count kTicks = 1'000'000'000;  // in a second
    const Count ticks = std::llround(std::fmod(std::abs(radians) / kArcSecond, 720 * 3600) * kTicks);
    next(key) << fmt::format("{}{}-{:02}-{}", radians < 0 ? "-" : "", ticks / (3600 * kTicks),
                             ticks / (60 * kTicks) % 60, ticks % (60 * kTicks) < 10 * kTicks ? "0" : "");
    text_.significant(static_cast<double>(ticks % (60 * kTicks)) / kTicks, 1, 9);
    return *this;
  }
  Words& outer(OuterLevels levels) {
    if (levels > 0) keyword(levels == kAlwaysOuter ? " keep-outer" : " outer");
    if (levels > 1 && levels != kAlwaysOuter) next("shared").integer(levels);
    return *this;
  }
  void end() { text_ << '\n'; }

 private:
  TextBuffer& text_;
  const Network& network_;
};

}  // namespace struve::snet
