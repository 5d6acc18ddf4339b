#include "io/formats/reading.hpp"

#include <fmt/core.h>

#include "io/geodesy/epoch.hpp"
#include "support/resources.hpp"

namespace struve {
namespace {

/// The spreadsheets' forms that leave no doubt, as 2021-03-14: 2021/03/14, 20210314, 14-Mar-2021 and March 14, 2021.
std::string in_iso_form(std::string_view given) {
  constexpr std::array<std::string_view, 12> kMonthNames{"january",   "february", "march",    "april",
                                                         "may",       "june",     "july",     "august",
                                                         "september", "october",  "november", "december"};
  const std::string text = lower_case(given);
  if (text.size() == 8 && std::ranges::all_of(text, is_digit))
    return fmt::format("{}-{}-{}", text.substr(0, 4), text.substr(4, 2), text.substr(6));
  const std::vector<std::string_view> parts = split(text, " -/.,");
  if (parts.size() != 3) return std::string(given);
  const bool year_first = parts[0].size() == 4 && is_digit(parts[0][0]);
  const std::size_t name = is_digit(parts[0][0]) ? 1 : 0;
  const auto* month = std::ranges::find_if(
      kMonthNames, [&](std::string_view own) { return parts[name].size() >= 3 && own.starts_with(parts[name]); });
  if (month != kMonthNames.end()) {
    return fmt::format("{}-{}-{}", parts[year_first ? 0 : 2], month - kMonthNames.begin() + 1,
                       parts[year_first ? 2 : 1 - name]);
  }
  return year_first ? fmt::format("{}-{}-{}", parts[0], parts[1], parts[2]) : std::string(given);
}

}  // namespace

double Reading::time(std::string_view text, std::string_view what) {
  constexpr std::size_t kIsoDate = 10;  // letters; a time of day may follow
  if (text.empty()) return NAN;
  if (text.find(':') == kIsoDate + 3 && (text[kIsoDate] == ' ' || text[kIsoDate] == 'T'))
    text = text.substr(0, kIsoDate);
  auto known = times_.find(text);
  if (known == times_.end()) {
    known = times_.emplace(text, NAN).first;
    try {
      known->second = parse_epoch(in_iso_form(text));
    } catch (const InputError&) {  // NOLINT(bugprone-empty-catch): it stays NaN
    }
  }
  if (std::isnan(known->second))
    unread.note(fmt::format("{} that is not written as 2024-07-01, 01.07.2024 or 2024.5", what), text);
  return known->second;
}

void Reading::expect_group(Count members, int dense_copies) {
  constexpr Count kSmallGroup = 200;      // its matrices take under a mebibyte
  constexpr Count kAdjustingCopies = 12;  // weights, normals, their factor and inverse, for two unknowns a member
  if (members <= kSmallGroup) return;
  const Count matrix = members * members * Count{sizeof(double)};
  const Count resident = resident_bytes();
  const Count budget = options.memory ? *options.memory : reachable_bytes();
  if (resident + matrix / 2 + dense_copies * matrix <= budget) return;
  throw ResourceError(fmt::format("{}: a group of {} correlated observations does not fit in {}{}; about {} will do",
                                  builder.network().describe(builder.place()), members,
                                  options.memory ? "--memory " : "the available ", format_bytes(budget),
                                  format_bytes(4 * resident + kAdjustingCopies * matrix + 100 * kMebibyte)));
}

double metres_apart(const Network& network, const Vector3& first, const Vector3& second, Axes axes) {
  Vector3 apart{};
  for (int axis = 0; axis < 3; ++axis) apart[axis] = has_axis(axes, axis) ? second[axis] - first[axis] : 0;
  if (!network.ellipsoid || axes == 0) return norm(apart);
  return norm({apart[kNorth] * kMeanEarthRadius, wrap_angle(apart[kEast]) * kMeanEarthRadius * std::cos(first[kNorth]),
               apart[kUp]});
}

double checked_confidence(double confidence) {
  if (confidence < 1e-3 || confidence > 1 - 1e-9)
    throw InputError("the confidence must lie between 0 and 1, as 0.95 does");
  return confidence;
}

Ellipsoid ellipsoid_named(std::string_view name) {
  if (const auto ellipsoid = Ellipsoid::named(name)) return *ellipsoid;
  throw InputError(fmt::format("the ellipsoid {} is unknown; give its axis and flattening instead", quote(name)));
}

PlaneAxes parse_plane_axes(std::string_view letters) {
  const std::string name = lower_case(letters);
  const std::vector<std::string_view> known = split("ne nw se sw en es wn ws");
  if (std::ranges::find(known, name) == known.end())
    throw InputError(fmt::format("the axes {} are not one of ne nw se sw en es wn ws", quote(letters)));
  const auto sign = [](char letter) { return letter == 'n' || letter == 'e' ? 1.0 : -1.0; };
  return {name[0] == 'e' || name[0] == 'w', sign(name[0]), sign(name[1])};
}

}  // namespace struve
