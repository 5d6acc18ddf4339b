#include "io/formats/tables/table.hpp"

#include <fmt/core.h>

namespace struve::tables {
namespace {

Layout layout_of(TextReader& text, const ReadOptions& options, HeaderTest is_header) {
  const std::string_view head = text.coming_lines();
  if (auto layout = find_header(head, is_header)) return std::move(*layout);
  table_without_header(head, options);
  Layout layout = given_layout(head, options.columns);
  if (!is_header(layout.headings)) throw InputError("found no header row with the columns that are needed");
  return layout;
}

/// Whether the lines above the header speak of feet.
bool has_feet_above(std::string_view head, std::uint32_t header) {
  std::size_t end = 0;
  for (std::uint32_t line = 1; line < header; ++line) end = head.find('\n', end) + 1;
  const std::string title = lower_case(head.substr(0, end));
  return std::ranges::any_of(split(title, " \t\r\n,;:|=.\"()[]"),
                             [](std::string_view word) { return is_listed(word, "feet foot ft usft ftus sft ift"); });
}

double metres_in_named(std::string_view unit) {
  const double metres = metres_in(unit);
  if (std::isnan(metres))
    throw InputError(fmt::format("a length's unit is m, km, cm, mm, ft or usft, not {}", quote(unit)));
  return metres;
}

}  // namespace

double metres_in(std::string_view unit) {
  constexpr std::array<std::pair<std::string_view, double>, 6> kLengths{
      {{"m", 1}, {"mm", 1e-3}, {"cm", 1e-2}, {"km", 1e3}, {"ft", 0.3048}, {"usft", 1200.0 / 3937}}};
  for (const auto& [name, metres] : kLengths) {
    if (unit == name) return metres;
  }
  return NAN;
}

bool is_total(std::string_view text) {
  if (text.ends_with(':')) text.remove_suffix(1);
  constexpr std::array<std::string_view, 9> kWords{"total", "totals",  "subtotal", "grand total", "sum",
                                                   "sums",  "average", "mean",     "count"};
  return std::ranges::any_of(kWords, [&](std::string_view word) { return is_word(text, word); });
}

Table::Table(TextReader& text, Reading& reading, HeaderTest is_header)
    : reading_(reading),
      layout_(layout_of(text, reading.options, is_header)),
      title_has_feet_(has_feet_above(text.coming_lines(), layout_.line)),
      csv_(text, layout_.delimiter) {
  for (const Heading& heading : headings()) names_.push_back(heading.text);
  skip_title();
  read_second_header();
  reading.set_line(std::max<std::uint32_t>(layout_.line, 1));
  claimed_.resize(names_.size());
  for (Index column = 0; column < size_of(names_); ++column) {
    metres_.push_back(metres_in(unit(column)));
    if (unit(column).ends_with("ft") && in_feet_ == kNone) in_feet_ = column;
  }
  frame_ = claim("frame ?reference");
  epoch_ = claim("epoch ?reference ?frame");
  date_ = claim("date ?value");
  pass_over("remark");
  if (layout_.line == 0) pass_over_named("-");
}

bool Table::next_row() {
  try {
    has_row_ = csv_.next_row();
  } catch (const InputError&) {
    reading_.set_line(csv_.line());
    throw;
  }
  if (has_row_) reading_.set_line(csv_.line());
  return has_row_;
}

/// Moves to the first row under the header. Where `--columns` names the columns, a row without numbers is no data.
void Table::skip_title() {
  while (next_row()) {
    Index numbers = 0;
    for (Index column = 0; column < csv_.size(); ++column) numbers += NumberReader::is_number(peek(column)) ? 1 : 0;
    if (layout_.line == 0 ? numbers > 0 : csv_.line() > layout_.line) return;
    if (layout_.line == 0) leave_row("a row without numbers at the start");
    if (numbers > 1 && csv_.line() < layout_.line) leave_row("a row of numbers above the header");
  }
}

/// Units, or D, M and S, may stand in a row of their own. It has nothing under the first heading.
void Table::read_second_header() {
  if (!has_row_ || layout_.line == 0 || (has(0) && peek(0) != "-")) return;
  std::vector<std::string> joined = names_;
  for (Index column = 1; column < csv_.size(); ++column) {
    if (!has(column) || peek(column) == "-") continue;
    const Heading own = parse_heading(peek(column));
    const bool is_unit = own.known && own.words.empty();
    if (column >= size_of(joined) || (!is_unit && !is_listed(lower_case(peek(column)), "d s"))) return;
    joined[column].append(" ").append(peek(column));
  }
  layout_.headings = parse_headings(joined);
  next_row();
}

Index Table::claim(std::string_view pattern, std::string_view also) {
  const Index column = find_column(headings(), pattern, also, claimed_);
  if (column == kNone) return kNone;
  const Heading& own = headings()[column];
  if (!own.sexagesimal && std::ranges::count(headings(), own.text, &Heading::text) > 1)
    throw InputError(fmt::format("the column {} stands twice", quote(own.text)));
  mark_claimed(column);
  return column;
}

std::vector<Index> Table::claim_all(std::string_view pattern) {
  std::vector<Index> columns;
  for (Index column = 0; column < size_of(names_); ++column) {
    if (!claimed_[column] && headings()[column].rank(pattern) != kNone) mark_claimed(columns.emplace_back(column));
  }
  return columns;
}

void Table::pass_over(std::string_view pattern) {
  for (const Index column : claim_all(pattern)) harmless_.push_back(column);
}

void Table::pass_over_named(std::string_view names) {
  for (Index column = 0; column < size_of(names_); ++column) {
    if (is_listed(names_[column], names)) mark_claimed(harmless_.emplace_back(column));
  }
}

bool Table::has_named(std::string_view name) const { return std::ranges::count(names_, name) > 0; }

void Table::warn(std::string_view text) {
  NetworkBuilder& builder = reading_.builder;
  builder.warn(fmt::format("{}: {}", builder.network().describe(Place{builder.place().source, layout_.line}), text));
}

bool Table::repeats_header() const {
  for (Index column = 0; column < size_of(names_); ++column) {
    if (peek(column) != names_[column]) return false;
  }
  return true;
}

bool Table::is_ragged() const {
  // Blanks cannot show which reading is missing.
  if (layout_.delimiter == ' ' && csv_.size() < size_of(names_)) return is_observation_header(headings());
  if (layout_.delimiter == ' ' && layout_.line == 0) return false;  // a description has blanks in it
  // A description is no number; one that is shows that decimal commas have parted the cells.
  if (runs_on_ && csv_.size() > size_of(names_) && has(size_of(names_) - 1) &&
      !NumberReader::is_number(peek(size_of(names_) - 1)))
    return false;
  for (Index column = size_of(names_); column < csv_.size(); ++column) {
    if (has(column)) return true;
  }
  return csv_.size() < size_of(names_) && csv_.ends_abruptly();
}

void Table::for_each_row(const std::function<void()>& read) {
  if (has_row_) reading_.set_line(csv_.line());
  for (; has_row_; next_row()) {
    if (repeats_header()) continue;
    reading_.builder.attempt([&] {
      if (is_ragged()) {
        throw InputError(fmt::format("the row has {} cells, and {} {}; is it cut off, or a decimal comma unquoted?",
                                     csv_.size(), layout_.line == 0 ? "--columns names" : "the header", names_.size()));
      }
      read();
      for (const Index column : harmless_) csv_.pass_over(column);
      reading_.unread.sweep(csv_, names_);
    });
  }
}

void Table::date_row() {
  if (frame_ == kNone && epoch_ == kNone && date_ == kNone) return;
  reading_.builder.date_records(text(frame_), reading_.time(text(epoch_), "an epoch"),
                                reading_.time(text(date_), "a date"));
}

std::string_view Table::first_cell() const {
  Index column = 0;
  while (column < csv_.size() && !has(column)) ++column;
  return peek(column);
}

void Table::leave_row(std::string_view what) {
  reading_.unread.note(what, first_cell());
  for (Index column = 0; column < csv_.size(); ++column) csv_.pass_over(column);
}

std::string Table::running_text(Index column) {
  std::string whole(text(column));
  for (Index next = column + 1; runs_on_ && next < csv_.size(); ++next) {
    if (!has(next)) continue;
    if (layout_.delimiter != ' ' && layout_.delimiter != '\t') whole += layout_.delimiter;
    whole.append(" ").append(text(next));
  }
  return whole;
}

std::string_view Table::spelling_of(std::string_view unit) {
  auto known = spellings_.find(unit);
  if (known == spellings_.end()) {
    const Heading heading = parse_heading(fmt::format("({})", unit));
    known = spellings_.emplace(unit, heading.unit.empty() || !heading.words.empty() ? unit : heading.unit).first;
  }
  return known->second;
}

Quantity Table::with_unit(std::string_view cell, std::string_view what) {
  const std::size_t end = cell.find_last_of("0123456789") + 1;
  const std::string_view rest = trim(cell.substr(end));
  if (end > 0 && !rest.empty() && NumberReader::is_number(cell.substr(0, end))) {
    const std::string_view unit = spelling_of(rest);
    if (!std::isnan(metres_in(unit)) || is_listed(unit, "sec arcsec cc mgon"))
      return {reading_.numbers.number(cell.substr(0, end), what), rest == "\"" || rest == "″" ? "arcsec" : unit};
  }
  return {reading_.numbers.number(cell, what)};
}

double Table::row_unit(Index column) { return has(column) ? metres_in_named(unit_in(column)) : NAN; }

double Table::length(Index column, std::string_view what, double row_unit) {
  const auto [value, own] = quantity(column, what);
  return value * (own.empty() ? length_unit(column, what, row_unit) : metres_in_named(own));
}

double Table::length_unit(Index column, std::string_view what, double row_unit) {
  if (!std::isnan(metres_[column])) return metres_[column];
  if (!unit(column).empty()) {
    throw InputError(fmt::format("the {} is a length, and its column's unit {} is not m, km, cm, mm, ft or usft", what,
                                 quote(unit(column))));
  }
  if (!std::isnan(row_unit)) return row_unit;
  if (in_feet_ == kNone && std::exchange(title_has_feet_, false))
    warn(fmt::format("the title speaks of feet, but lengths without a unit are metres; head a column in feet as {}",
                     quote(names_[column] + " (ft)")));
  if (in_feet_ == kNone) return 1;
  if (!std::exchange(warned_of_feet_, true))
    warn(fmt::format("lengths without a unit, such as {}, are taken in the feet of {}", quote(names_[column]),
                     quote(names_[in_feet_])));
  return metres_[in_feet_];
}

Angle Table::angle(Index column, std::string_view what, std::optional<AngleUnit> otherwise, std::string_view row_unit) {
  if (row_unit.empty()) row_unit = unit(column);
  const std::optional<AngleUnit> given = row_unit.empty() ? otherwise : parse_angle_unit(row_unit);
  const std::string_view whole = text(column);
  if (column == kNone || !headings()[column].sexagesimal || (!has(column + 1) && !has(column + 2))) {
    const std::optional<AngleUnit> marked = NumberReader::marked_unit(whole);
    return {reading_.numbers.angle(whole, given, what), marked ? marked : given};
  }
  const std::string joined = fmt::format("{} {} {}", whole, text(column + 1), text(column + 2));
  if (!has(column) || !has(column + 1) || (given == AngleUnit::gon && names_[column + 1].empty()))
    throw InputError(fmt::format("the {} {} is not degrees, minutes and seconds", what, quote(joined)));
  return {
      reading_.numbers.angle(fmt::format("{}° {} {}", whole, peek(column + 1), peek(column + 2)), AngleUnit::dms, what),
      AngleUnit::dms};
}

bool Table::is_yes(Index column) {
  const std::string word = lower_case(text(column));
  if (is_listed(word, "yes y true t 1 x * on")) return true;
  if (word.empty() || is_listed(word, "no n false 0 - off")) return false;
  throw InputError(
      fmt::format("{} in the column {} is neither yes nor no", quote(peek(column)), quote(names_[column])));
}

}  // namespace struve::tables
