#include "io/formats/snap/lines.hpp"

#include <fmt/core.h>

namespace struve::snap {
namespace {

constexpr auto kNowhere = std::string_view::npos;

bool is_quote(char letter) { return letter == '"' || letter == '\''; }

}  // namespace

void Words::start_at(std::string_view text) {
  while (!text.empty() && is_blank(text.front())) text.remove_prefix(1);
  rest_ = text;
  if (const std::size_t close = text.starts_with('"') ? text.find('"', 1) : kNowhere; close != kNowhere) {
    next_ = text.substr(1, close - 1);
    next_length_ = close + 1;
    return;
  }
  std::size_t end = 0;
  for (; end < text.size() && !is_blank(text[end]); ++end) {
    if (text[end] != '=' || end + 1 == text.size() || !is_quote(text[end + 1])) continue;
    if (const std::size_t close = text.find(text[end + 1], end + 2); close != kNowhere) end = close;
  }
  next_ = text.substr(0, end);
  next_length_ = end;
}

std::string_view Words::take(std::string_view what) {
  if (at_end()) throw InputError(fmt::format("the {} is missing", what));
  const std::string_view word = next_;
  start_at(rest_.substr(next_length_));
  return word;
}

bool Words::accept(std::string_view keyword) {
  if (!is_word(next_, keyword)) return false;
  take(keyword);
  return true;
}

bool Words::accept_mark(char mark) {
  if (!rest_.starts_with(mark)) return false;
  start_at(rest_.substr(1));
  return true;
}

std::string_view Words::take_rest() {
  const std::string_view rest = trim(rest_);
  start_at({});
  return rest;
}

void Words::expect_end() const {
  if (!at_end()) throw InputError(fmt::format("{} is more than the line can hold", quote(rest_)));
}

double Words::positive_number(std::string_view what) {
  const double value = number(what);
  if (value <= 0) throw InputError(fmt::format("the {} must be above zero", what));
  return value;
}

double Words::marked_number(std::string_view what, bool& marked) {
  std::string_view text = take(what);
  if (text.ends_with('?')) {
    text.remove_suffix(1);
    marked = true;
  } else if (accept("?")) {
    marked = true;
  }
  return numbers_->number(text, what);
}

double Words::angle(AngleForm form, std::string_view what, std::string_view hemispheres) {
  if (form == AngleForm::degrees) return number(what) * kDegree;
  double angle = 0;
  if (form == AngleForm::hp) {
    angle = numbers_->pointed_sexagesimal(take(what), what);
  } else {
    const std::string_view start = rest_;
    const auto [degrees, minutes, seconds] = three_numbers(what);
    // Programs that round write 60.0 seconds.
    if (degrees != std::floor(degrees) || minutes != std::floor(minutes) || minutes < 0 || minutes >= 60 ||
        seconds < 0 || seconds > 60) {
      throw InputError(fmt::format("the {} {} is not degrees, minutes and seconds", what,
                                   quote(trim(start.substr(0, start.size() - rest_.size())))));
    }
    angle = std::copysign((std::abs(degrees) * 60 + minutes) * 60 + seconds, degrees) * kArcSecond;
  }
  if (hemispheres.empty()) return angle;
  const std::string_view letter = take("hemisphere");
  const std::size_t side = letter.size() == 1 ? hemispheres.find(to_lower(letter[0])) : kNowhere;
  if (side == kNowhere) throw InputError(fmt::format("{} is not the hemisphere of a {}", quote(letter), what));
  return side == 0 ? angle : -angle;
}

std::optional<std::string_view> Lines::next() {
  joined_.clear();
  std::uint32_t first = 0;
  while (const auto raw = reading_.next_line(text_)) {
    const std::string_view line = trim(raw->substr(0, raw->find('!')));
    if (line.empty()) continue;
    const bool goes_on = line.ends_with('&');
    if (first == 0 && !goes_on) return line;
    if (first == 0) first = reading_.lines_read;
    joined_.append(line.substr(0, line.size() - (goes_on ? 1 : 0))).append(" ");
    if (joined_.size() > TextReader::kLongestLine) throw InputError("the line is continued for too long");
    if (goes_on) continue;
    reading_.set_line(first);
    return trim(joined_);
  }
  if (first != 0) throw InputError("the file ends in a line that is continued by &");
  return std::nullopt;
}

void assign_capitals(std::string& capitals, std::string_view text) {
  capitals = text;
  for (char& letter : capitals) {
    if (letter >= 'a' && letter <= 'z') letter = static_cast<char>(letter - ('a' - 'A'));
  }
}

std::string capitals(std::string_view text) {
  std::string result;
  assign_capitals(result, text);
  return result;
}

/// Only the last `*` ever needs to take back letters, so nothing recurses.
bool matches(std::string_view pattern, std::string_view text) {
  std::size_t at = 0;
  std::size_t star = kNowhere;
  std::size_t resume = 0;
  for (std::size_t index = 0; index < text.size();) {
    if (at < pattern.size() && pattern[at] == '*') {
      star = at++;
      resume = index;
    } else if (at < pattern.size() && (pattern[at] == '?' || pattern[at] == text[index])) {
      ++at;
      ++index;
    } else if (star != kNowhere) {
      at = star + 1;
      index = ++resume;
    } else {
      return false;
    }
  }
  return pattern.find_first_not_of('*', at) == kNowhere;
}

bool is_one_of(std::string_view word, std::string_view choices) {
  while (!choices.empty()) {
    const std::size_t end = std::min(choices.find(' '), choices.size());
    if (is_word(word, choices.substr(0, end))) return true;
    choices.remove_prefix(std::min(end + 1, choices.size()));
  }
  return false;
}

std::string_view unquoted(std::string_view text) {
  return text.size() > 1 && is_quote(text[0]) && text.back() == text[0] ? text.substr(1, text.size() - 2) : text;
}

void refuse_unsupported(std::string_view what) {
  throw InputError(fmt::format("{} would change the result, and is not supported", what));
}

}  // namespace struve::snap
