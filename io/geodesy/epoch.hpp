#pragma once

// Times are decimal years: the year plus the part of that calendar year that has gone by.

#include <string>
#include <string_view>

namespace struve {

/// From "2024-07-01", "01.07.2024", "2024.5" or "2024". A date means noon. Throws InputError.
double parse_epoch(std::string_view text);
/// Noon of a day of the calendar. Throws InputError if there is no such day.
double epoch_of_date(int year, int month, int day);

/// Days count from 1.
struct DayOfYear {
  int year = 0;
  int day = 1;
  int second = 0;
};
double epoch_of(const DayOfYear& time);
/// To the nearest second.
DayOfYear day_of_year(double epoch);

/// As a date if it is a noon, else as a decimal year; parse_epoch reads it back.
std::string format_epoch(double epoch);

}  // namespace struve
