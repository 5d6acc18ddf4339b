#include "io/geodesy/epoch.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <chrono>

#include "io/text/numbers.hpp"
#include "io/text/words.hpp"
#include "struve/errors.hpp"

namespace struve {
namespace {

constexpr int kDay = 86400;  // seconds
/// Outside these a number is no year: an epoch of 0 would run a frame's rates back by 120 m.
constexpr int kFirstYear = 1700;
constexpr int kLastYear = 2200;

double seconds_in(int year) { return (std::chrono::year(year).is_leap() ? 366.0 : 365.0) * kDay; }

std::chrono::sys_days new_year(int year) { return std::chrono::year(year) / std::chrono::January / 1; }

}  // namespace

double epoch_of(const DayOfYear& time) {
  return time.year + ((time.day - 1.0) * kDay + time.second) / seconds_in(time.year);
}

DayOfYear day_of_year(double epoch) {
  const auto year = static_cast<int>(std::floor(epoch));
  const auto second = static_cast<int>(std::lround((epoch - year) * seconds_in(year)));
  if (second >= seconds_in(year)) return {year + 1};
  return {year, 1 + second / kDay, second % kDay};
}

double epoch_of_date(int year, int month, int day) {
  const auto date = std::chrono::year(year) / std::clamp(month, 0, 13) / std::clamp(day, 0, 32);
  if (year < kFirstYear || year > kLastYear || !date.ok())
    throw InputError(
        fmt::format("{:04}-{:02}-{:02} is not a date from {} to {}", year, month, day, kFirstYear, kLastYear));
  return epoch_of({year, 1 + static_cast<int>((std::chrono::sys_days(date) - new_year(year)).count()), kDay / 2});
}

double parse_epoch(std::string_view text) {
  text = trim(text);
  const bool year_first = text.find('-') != std::string_view::npos;
  const std::vector<std::string_view> parts = split(text, year_first ? "-" : ".");
  const auto is_field = [](std::string_view part) { return part.size() <= 4 && std::ranges::all_of(part, is_digit); };
  if (parts.size() == 3 && std::ranges::all_of(parts, is_field) && parts[year_first ? 0 : 2].size() == 4) {
    const auto field = [&](int index) { return static_cast<int>(plain_number(parts[year_first ? index : 2 - index])); };
    return epoch_of_date(field(0), field(1), field(2));
  }
  const double year = plain_number(text);
  if (year >= kFirstYear && year <= kLastYear) return year;
  throw InputError(fmt::format("the epoch {} is not a date such as 2024-07-01, or a year from {} to {} such as 2024.5",
                               quote(text), kFirstYear, kLastYear));
}

std::string format_epoch(double epoch) {
  const DayOfYear time = day_of_year(epoch);
  if (time.second != kDay / 2)
    return fmt::format("{}{}", std::round(epoch * 1e8) / 1e8, epoch == std::floor(epoch) ? ".0" : "");
  const std::chrono::year_month_day date(new_year(time.year) + std::chrono::days(time.day - 1));
  return fmt::format("{}-{:02}-{:02}", time.year, static_cast<unsigned>(date.month()),
                     static_cast<unsigned>(date.day()));
}

}  // namespace struve
