#include "io/formats/snap/dates.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <chrono>

#include "io/geodesy/epoch.hpp"
#include "io/text/numbers.hpp"
#include "io/text/words.hpp"
#include "struve/errors.hpp"

namespace struve::snap {
namespace {

constexpr std::string_view kParts = "YMDhmsN";
constexpr std::array<std::size_t, kParts.size()> kMostDigits{4, 2, 2, 2, 2, 2, 3};
using Parts = std::array<int, kParts.size()>;

bool is_letter(char letter) { return to_lower(letter) >= 'a' && to_lower(letter) <= 'z'; }

/// 0 if it is no month's name.
int take_month_name(std::string_view& text) {
  constexpr std::array kMonths{"jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"};
  const std::string_view start = text.substr(0, 3);
  while (!text.empty() && is_letter(text[0])) text.remove_prefix(1);
  const auto* found = std::ranges::find_if(kMonths, [&](const char* name) { return is_word(start, name); });
  return found == kMonths.end() ? 0 : static_cast<int>(found - kMonths.begin()) + 1;
}

/// Anything may stand between the parts, or nothing. Those that are absent are 0.
Parts take_parts(std::string_view text, std::string_view order) {
  Parts parts{};
  for (const char name : order) {
    const std::size_t part = kParts.find(name);
    if (part == std::string_view::npos) continue;
    while (!text.empty() && !is_digit(text[0]) && !(name == 'M' && is_letter(text[0]))) text.remove_prefix(1);
    if (!text.empty() && is_letter(text[0])) {
      parts.at(part) = take_month_name(text);
      continue;
    }
    for (std::size_t digits = 0; digits < kMostDigits.at(part) && !text.empty() && is_digit(text[0]); ++digits) {
      parts.at(part) = parts.at(part) % 1000 * 10 + (text[0] - '0');
      text.remove_prefix(1);
    }
  }
  return parts;
}

bool is_year(double year) { return year >= 1700 && year <= 2200; }

/// -1 if there is no such time.
int second_of_day(const Parts& parts) {
  const auto [year, month, day, hour, minute, second, day_of_year] = parts;
  return hour > 24 || minute > 59 || second > 60 ? -1 : (hour * 60 + minute) * 60 + second;
}

/// NaN if there is no such date.
double epoch_from(const Parts& parts) {
  const auto [year, month, day, hour, minute, second, ordinal] = parts;
  if (!is_year(year) || second_of_day(parts) < 0 || ordinal > 366) return NAN;
  if (ordinal == 0 && !(std::chrono::year(year) / month / day).ok()) return NAN;
  return epoch_of(
      {year, ordinal > 0 ? ordinal : day_of_year(epoch_of_date(year, month, day)).day, second_of_day(parts)});
}

}  // namespace

double parse_date(std::string_view text, std::string_view order) {
  if (const double year = plain_number(text); (order.empty() || order == "Y") && is_year(year)) return year;
  double epoch = epoch_from(take_parts(text, order.empty() ? "YMDhms" : order));
  if (std::isnan(epoch) && order.empty()) epoch = epoch_from(take_parts(text, "DMYhms"));
  if (std::isnan(epoch))
    throw InputError(fmt::format("{} is not a date like {}", quote(text), order.empty() ? "2008-01-13" : order));
  return epoch;
}

double at_time(double date, std::string_view time) {
  const int second = second_of_day(take_parts(time, "hms"));
  if (second < 0 || time.find_first_of(":.") == std::string_view::npos)
    throw InputError(fmt::format("{} is not a time like 15:20", quote(time)));
  if (std::isnan(date)) return date;
  const DayOfYear day = day_of_year(date);
  return epoch_of({day.year, day.day, second});
}

}  // namespace struve::snap
