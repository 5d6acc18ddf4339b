#include "io/formats/tables/layout.hpp"

#include <fmt/format.h>

#include "io/formats/reading.hpp"
#include "io/text/csv_reader.hpp"

namespace struve {
namespace tables {
namespace {

/// Blanks come before the comma, which may be a decimal one.
constexpr std::string_view kDelimiters = "\t;| ,";
constexpr std::uint32_t kLastHeaderLine = 50;

/// Calls `visit(cells, line)` for the first rows, until it returns true.
template <class Visit>
void for_first_rows(std::string_view head, char delimiter, std::uint32_t last_line, const Visit& visit) {
  constexpr Index kMostColumns = 1000;
  CsvReader csv(head, delimiter);
  try {
    while (csv.next_row() && csv.line() <= last_line) {
      if (csv.size() < 2 || csv.size() > kMostColumns) continue;
      std::vector<std::string> cells;
      for (Index column = 0; column < csv.size(); ++column) cells.emplace_back(csv.peek(column));
      const auto ends_in_delimiter = [](const std::string& cell) { return cell.ends_with(',') || cell.ends_with(';'); };
      if (delimiter == ' ' && std::ranges::any_of(cells, ends_in_delimiter)) continue;
      if (visit(cells, csv.line())) return;
    }
  } catch (const InputError&) {  // NOLINT(bugprone-empty-catch): quotes that do not close mean another delimiter
  }
}

Count count_numbers(std::span<const std::string> cells) {
  return std::ranges::count_if(cells, NumberReader::is_number);
}
Count count_known(std::span<const Heading> headings) { return std::ranges::count_if(headings, &Heading::known); }

/// Blanks also part the words of a title and of `.snet`, so such a header must be known throughout, and be no line
/// like "station N fixed".
bool may_part_by_blanks(std::span<const Heading> headings) {
  const auto is_single = [](const Heading& heading) { return heading.known && !heading.words.empty(); };
  return std::ranges::all_of(headings, is_single) &&
         find_column(headings, "east | y | longitude | to | target") != kNone &&
         find_column(headings, "north | x | latitude | from | at | station ?id") != kNone &&
         headings.size() > (find_column(headings, "fixed") == kNone ? 2 : 3);
}

/// Point files are known by their letters: PNEZD is point, northing, easting, elevation and description.
std::vector<std::string> column_names(std::string_view columns) {
  constexpr std::string_view kLetters = "pnezdxy";
  constexpr std::array kNames{"id", "north", "east", "elevation", "description", "x", "y"};
  std::vector<std::string> names;
  if (const std::string letters = lower_case(columns); letters.find_first_not_of(kLetters) == std::string::npos) {
    for (const char letter : letters) names.emplace_back(kNames.at(kLetters.find(letter)));
    return names;
  }
  CsvReader csv(columns, ',');
  csv.next_row();
  for (Index column = 0; column < csv.size(); ++column) names.emplace_back(csv.peek(column));
  return names;
}

/// The row that looks most like a header.
std::vector<Heading> likeliest_header(std::string_view head) {
  std::vector<Heading> best;
  for (const char delimiter : kDelimiters) {
    for_first_rows(head, delimiter, kLastHeaderLine, [&](std::span<const std::string> cells, std::uint32_t /*line*/) {
      if (count_numbers(cells) > 0) return true;
      std::vector<Heading> headings = parse_headings(cells);
      if (delimiter == ' ' && 2 * count_known(headings) <= std::ssize(cells)) return false;
      if (best.empty() || count_known(headings) > count_known(best)) best = std::move(headings);
      return false;
    });
  }
  return best;
}

/// The delimiter that makes most numbers of the first rows, and how many it makes.
std::pair<char, Count> delimiter_of_numbers(std::string_view head) {
  std::pair<char, Count> best{',', 0};
  for (const char delimiter : kDelimiters) {
    Count numbers = 0;
    for_first_rows(head, delimiter, kLastHeaderLine, [&](std::span<const std::string> cells, std::uint32_t /*line*/) {
      numbers += count_numbers(cells);
      return false;
    });
    // Blanks part whatever tabs part, and cut names besides.
    if (numbers > best.second && (delimiter != ' ' || best.second == 0)) best = {delimiter, numbers};
  }
  return best;
}

}  // namespace

std::optional<Layout> find_header(std::string_view head, HeaderTest is_header) {
  std::optional<Layout> found;
  for (const char delimiter : std::string_view(",;\t| ")) {
    const std::uint32_t last_line = found ? found->line - 1 : kLastHeaderLine;
    if (found && delimiter == ' ') break;
    for_first_rows(head, delimiter, last_line, [&](std::span<const std::string> cells, std::uint32_t line) {
      const Count numbers = count_numbers(cells);
      if (2 * numbers >= std::ssize(cells) || cells[0].starts_with("# ") || (delimiter == ' ' && cells[0] == "#"))
        return false;
      std::vector<Heading> headings = parse_headings(cells);
      if (2 * numbers >= count_known(headings) || (delimiter == ' ' && !may_part_by_blanks(headings)) ||
          !is_header(headings))
        return false;
      found = {delimiter, line, std::move(headings)};
      return true;
    });
  }
  return found;
}

Layout given_layout(std::string_view head, std::string_view columns) {
  return {delimiter_of_numbers(head).first, 0, parse_headings(column_names(columns))};
}

std::string describe_columns(std::span<const Heading> headings) {
  constexpr std::size_t kMostShown = 30;
  std::vector<std::string> names;
  for (const Heading& heading : headings) {
    if (!heading.text.empty() && names.size() < kMostShown)
      names.push_back(quote(heading.text) + (heading.known ? "" : " (not known)"));
  }
  return fmt::format("the columns are {}", fmt::join(names, ", "));
}

}  // namespace tables

const Format* table_without_header(std::string_view head, const ReadOptions& options) {
  using namespace tables;
  const bool named = !options.columns.empty();
  const std::vector<Heading> headings = named ? given_layout(head, options.columns).headings : likeliest_header(head);
  if (named && is_observation_header(headings)) return &kObservationTableFormat;
  if (named && is_station_header(headings)) return &kStationTableFormat;
  const bool has_numbers = delimiter_of_numbers(head).second >= 2;
  if (trim(head).starts_with('<') || trim(head).starts_with('{') ||
      (!named && !has_numbers && count_known(headings) == 0))
    return nullptr;
  if (headings.empty()) {
    throw InputError(
        "the format is not one that struve reads; if this is a table without a header, name its columns, "
        "as in --columns id,north,east,height");
  }
  throw InputError(fmt::format("{} {}; but {}, and {}", named ? "by --columns," : "in this table",
                               describe_columns(headings), kStationColumnsNeeded, kObservationColumnsNeeded));
}

}  // namespace struve
