#pragma once

#include <string_view>

namespace struve::snap {

/// As a decimal year; a day without a time is its midnight. `order` names the parts: Y, M, D, N (the day of the year),
/// h, m and s. Without one, the year comes first or third, or the date is a decimal year. Throws InputError.
double parse_date(std::string_view text, std::string_view order = {});
/// The same day at a time such as 15:20 or 15.20; NaN stays so. Throws InputError.
double at_time(double date, std::string_view time);

}  // namespace struve::snap
