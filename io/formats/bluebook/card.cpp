#include "io/formats/bluebook/card.hpp"

#include <fmt/core.h>

#include "io/geodesy/epoch.hpp"

namespace struve::bluebook {
namespace {

constexpr auto kPowersOfTen = [] {
  std::array<double, 19> powers{1};
  for (std::size_t index = 1; index < powers.size(); ++index) powers[index] = 10 * powers[index - 1];
  return powers;
}();

[[noreturn]] void refuse(Field field, std::string_view what, std::string_view text, std::string_view expected) {
  throw InputError(
      fmt::format("the {} {} in columns {}-{} is not {}", what, quote(trim(text)), field.first, field.last, expected));
}

/// A station's name may have letters beyond ASCII. The latitude behind it starts in column 45.
void load(Card& card, std::string_view line, const TextReader& text) { card.assign(line, text.is_recoded(), {45}); }

}  // namespace

char Card::letter(std::size_t column) const {
  const std::string_view text = raw(column, column);
  if (text.empty()) return ' ';
  return text[0] >= 'a' && text[0] <= 'z' ? static_cast<char>(text[0] - ('a' - 'A')) : text[0];
}

char Card::choice(std::size_t column, std::string_view choices, std::string_view what) const {
  const char found = letter(column);
  if (found != ' ' && choices.find(found) == std::string_view::npos) {
    throw InputError(
        fmt::format("the {} {} in column {} is not one of {}", what, quote(peek(column, column)), column, choices));
  }
  return found;
}

bool Card::rejects(std::size_t column) const {
  const char mark = letter(column);
  return mark == 'R' || mark == 'O' || mark == 'F';
}

std::optional<double> Card::parse(Field field, bool pads, std::string_view what) const {
  const std::string_view text = raw(field.first, field.last);
  std::size_t at = 0;
  while (at < text.size() && text[at] == ' ') ++at;
  if (at == text.size()) return std::nullopt;
  const bool is_negative = text[at] == '-';
  if (is_negative || text[at] == '+') ++at;
  const std::size_t start = at;
  Count digits = 0;  // no field has more than 18
  for (; at < text.size() && is_digit(text[at]); ++at) digits = 10 * digits + (text[at] - '0');

  const std::size_t blanks = field.last - field.first + 1 - at;
  if (at == start || (blanks > 0 && !trim(text.substr(at)).empty())) {
    const double value = text.find('.') == std::string_view::npos ? NAN : plain_number(trim(text));
    if (std::isnan(value)) refuse(field, what, text, "a number");
    return value;
  }
  if (blanks > 0 && !pads && digits != 0) note("the blank end of a field, which does not count as zeros,", text);
  const double size = static_cast<double>(digits) * kPowersOfTen[pads ? blanks : 0] / kPowersOfTen[field.decimals];
  return is_negative ? -size : size;
}

std::optional<double> Card::number(Field field, std::string_view what) const { return parse(field, false, what); }

std::optional<double> Card::measure(Field field, std::string_view what) const { return parse(field, true, what); }

int Card::integer(Field field, std::string_view what) const {
  const std::string_view text = (*this)(field.first, field.last);
  if (text.empty()) throw InputError(fmt::format("the {} in columns {}-{} is missing", what, field.first, field.last));
  int value = 0;
  for (const char digit : text) {
    if (!is_digit(digit)) refuse(field, what, text, "a whole number");
    value = 10 * value + (digit - '0');
  }
  return value;
}

std::optional<double> Card::angle(Field field, std::string_view what) const {
  const std::string_view text = peek(field.first, field.last);
  if (text.empty()) return std::nullopt;
  const std::size_t split = field.last - field.decimals - 1;  // where the seconds start
  const double degrees = measure({field.first, split - 3}, what).value_or(0);
  const double minutes = measure({split - 2, split - 1}, what).value_or(0);
  const double seconds = measure({split, field.last, field.decimals}, what).value_or(0);
  if (text.find('-') != std::string_view::npos || degrees > 360 || minutes >= 60 || seconds > 60 ||
      degrees + minutes != std::floor(degrees) + std::floor(minutes)) {
    refuse(field, what, text, "degrees, minutes and seconds");
  }
  return ((degrees * 60 + minutes) * 60 + seconds) * kArcSecond;
}

std::optional<double> Card::latitude() const {
  const std::optional<double> size = angle({45, 55, 5}, "latitude");
  const double sign = choice(56, "NS", "hemisphere") == 'S' ? -1 : 1;
  if (size > kPi / 2) throw InputError("the latitude is beyond the pole");
  return size ? std::optional(sign * *size) : std::nullopt;
}

std::optional<double> Card::longitude(char if_blank) const {
  const std::optional<double> size = angle({57, 68, 5}, "longitude");
  const char side = choice(69, "EW", "hemisphere");
  return size ? std::optional(wrap_angle((side == ' ' ? if_blank : side) == 'W' ? -*size : *size)) : std::nullopt;
}

double Card::time(int year, std::size_t first, char zone, bool is_end) const {
  const auto part = [&](std::size_t offset, int least, int most) {
    const Field field{first + offset, first + offset + 1};
    return (*this)(field.first, field.last).empty() ? (is_end ? most : least) : integer(field, "date");
  };
  const int month = part(0, 1, 12);
  const int day = part(2, 1, 0);
  const int hour = part(4, 0, 23);
  const int minute = part(6, 0, 59);
  if (hour > 24 || minute > 59) refuse({first + 4, first + 7}, "time", peek(first + 4, first + 7), "HHMM");
  DayOfYear when = day_of_year(day == 0 && is_end ? epoch_of_date(year + month / 12, month % 12 + 1, 1)
                                                  : epoch_of_date(year, month, day));
  if (day == 0) --when.day;
  // A to M, without J, are the hours east of Greenwich, and N to Y those west of it.
  const int hours_east = zone >= 'A' && zone <= 'I'   ? zone - 'A' + 1
                         : zone >= 'K' && zone <= 'M' ? zone - 'A'
                         : zone >= 'N' && zone <= 'Y' ? 'M' - zone
                                                      : 0;
  when.second = ((hour - hours_east) * 60 + minute) * 60;
  return epoch_of(when);
}

double required(std::optional<double> value, std::string_view what) {
  if (!value) throw InputError(fmt::format("the {} is missing", what));
  return *value;
}

void read_cards(TextReader& text, Reading& reading, const CardVisitor& visit) {
  Card card(&reading.unread);
  while (const auto line = reading.next_line(text)) {
    if (trim(*line).empty()) continue;
    load(card, *line, text);
    if (reading.builder.attempt([&] { visit(card); })) reading.unread.sweep(card, "a Bluebook record");
  }
}

void preview_cards(TextReader& text, bool (*wanted)(std::string_view line), const CardVisitor& visit) {
  Card card(nullptr);
  while (const auto line = text.read_line()) {
    if (!wanted(*line)) continue;
    load(card, *line, text);
    try {
      visit(card);
    } catch (const InputError&) {  // NOLINT(bugprone-empty-catch): the reading reports it, with its line
    }
  }
}

std::vector<std::string_view> first_lines(std::string_view head) {
  std::vector<std::string_view> lines = split(head, "\n");
  if (lines.size() > 20 && !head.ends_with('\n')) lines.pop_back();
  std::erase_if(lines, [](std::string_view line) { return trim(line).empty(); });
  return lines;
}

}  // namespace struve::bluebook
