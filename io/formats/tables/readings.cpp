#include "io/formats/tables/readings.hpp"

#include <fmt/core.h>

namespace struve::tables {
namespace {

struct Named {
  std::string_view pattern;
  Meaning meaning;
};

constexpr std::array<Named, 12> kReadings{{
    {"direction ?horizontal", {Kind::direction}},
    {"horizontal ?angle | h angle", {Kind::direction, Doubt::circle}},
    {"angle ?right", {Kind::angle}},
    {"azimuth", {Kind::azimuth}},
    {"zenith ?angle ?distance ?v | z angle | v ?angle", {Kind::zenith}},
    {"vertical ?angle", {Kind::zenith, Doubt::vertical}},
    {"elevation angle", {Kind::vertical_angle}},
    {"slope ?distance", {Kind::slope_distance}},
    {"horizontal distance | h distance", {Kind::distance}},
    {"distance | length", {Kind::distance, Doubt::distance}},
    {"delta h | delta ht | delta height | delta elevation ?height | delta level ?height | delta z",
     {Kind::height_difference}},
    {"vertical distance | v distance", {Kind::height_difference, Doubt::instrument}},
}};

/// "Hz reading" and "Hz face 2" are readings of Hz.
const Named* find_reading(Heading heading) {
  std::erase_if(heading.words, [](std::string_view word) { return word == "value" || word == "face"; });
  const auto* found =
      std::ranges::find_if(kReadings, [&](const Named& own) { return heading.rank(own.pattern) != kNone; });
  return found == kReadings.end() ? nullptr : found;
}

bool is_angle(const ValueColumn& column) { return model_of(column.meaning.kind).dimension == Dimension::angle; }
bool is_zenith(const ValueColumn& column) {
  return column.meaning.kind == Kind::zenith || column.meaning.kind == Kind::vertical_angle;
}

/// Each type once, or once for each face.
std::vector<ValueColumn> claim_values(Table& table) {
  std::vector<ValueColumn> columns;
  std::map<const Named*, Index> first;
  for (Index column = 0; column < size_of(table.headings()); ++column) {
    const Heading& heading = table.headings()[column];
    const Named* named = table.is_claimed(column) ? nullptr : find_reading(heading);
    if (named == nullptr) continue;
    const auto [earlier, is_new] = first.try_emplace(named, column);
    if (!is_new && !heading.has("face")) {
      throw InputError(fmt::format("the columns {} and {} both give the {}",
                                   quote(table.headings()[earlier->second].text), quote(heading.text),
                                   model_of(named->meaning.kind).name));
    }
    if (is_new) columns.push_back({column, named->meaning, table.claim(named->pattern, "sigma")});
    if (!is_new)
      columns.push_back(
          {column, named->meaning, std::ranges::find(columns, earlier->second, &ValueColumn::value)->sigma});
    table.mark_claimed(column);
  }
  return columns;
}

/// Whether a column SD beside the others is a slope distance, and not their standard deviation.
bool is_slope(Table& table, std::span<const ValueColumn> others, bool has_sigma) {
  const auto has_slope = [](const ValueColumn& own) { return own.meaning.kind == Kind::slope_distance; };
  if (std::ranges::any_of(others, has_slope)) return false;
  if (has_sigma || others.size() != 1)
    return has_sigma || others.empty() ||
           std::ranges::any_of(others, [](const ValueColumn& own) { return is_angle(own); });
  const bool slope = is_zenith(others[0]) || others[0].meaning.doubt == Doubt::circle;
  table.warn(slope ? "SD is taken as a slope distance; call it Sigma if it is a standard deviation"
                   : "SD is taken as a standard deviation; call it Slope Distance if it is one");
  return slope;
}

/// A bare Sigma belongs to the reading before it if there are several, and to what its unit fits if it has one.
void share_sigmas(Table& table, std::span<const Index> bare, Readings& readings) {
  const Index of_angles = table.claim("sigma angle");
  const Index of_lengths = table.claim("sigma distance");
  for (ValueColumn& column : readings.columns) {
    const auto next = std::ranges::upper_bound(readings.columns, column.value, {}, &ValueColumn::value);
    const auto follows = [&](Index own) {
      return own > column.value && (next == readings.columns.end() || own < next->value);
    };
    const auto fits = [&](Index own) {
      return !table.unit(own).empty() && is_angle(column) == std::isnan(metres_in(table.unit(own)));
    };
    if (const auto own = std::ranges::find_if(bare, follows);
        column.sigma == kNone && bare.size() > 1 && own != bare.end() && (table.unit(*own).empty() || fits(*own)))
      column.sigma = *own;
    column.has_own_sigma = column.sigma != kNone;
    if (const auto own = std::ranges::find_if(bare, fits); column.sigma == kNone && own != bare.end())
      column.sigma = *own;
    if (column.sigma == kNone && column.meaning.kind != Kind::height_difference)
      column.sigma = is_angle(column) ? of_angles : of_lengths;
  }
  for (ValueColumn& column : readings.columns) {
    // "Sigma Angle" and "Sigma Dist" serve their whole family, also where a column Angle or Dist has claimed them.
    for (const ValueColumn& other : readings.columns) {
      const bool of_family = other.sigma != kNone && table.headings()[other.sigma].rank(
                                                         is_angle(column) ? "sigma angle" : "sigma distance") != kNone;
      if (column.sigma == kNone && of_family && column.meaning.kind != Kind::height_difference)
        column.sigma = other.sigma;
    }
  }
  if (bare.size() == 1 && (readings.columns.empty() || table.unit(bare[0]).empty())) readings.sigma = bare[0];
}

}  // namespace

Readings::Readings(Table& table) {
  const bool has_value =
      find_column(table.headings(), kValue) != kNone || find_column(table.headings(), "delta x") != kNone;
  std::vector<Index> bare = table.claim_all("sigma ?value");
  if (!has_value) columns = claim_values(table);
  if (const Index column = table.claim("sd"); column != kNone) {
    const bool has_sigma =
        !bare.empty() || std::ranges::any_of(columns, [](const ValueColumn& own) { return own.sigma != kNone; });
    if (!has_value && is_slope(table, columns, has_sigma)) {
      columns.push_back({column, {Kind::slope_distance}, table.claim("sigma slope ?distance")});
      std::ranges::sort(columns, {}, &ValueColumn::value);
    } else if (bare.empty()) {
      bare.push_back(column);
    }
  }
  const auto plain =
      std::ranges::find_if(columns, [](const ValueColumn& own) { return own.meaning.doubt == Doubt::distance; });
  const auto is_levelled = [](const ValueColumn& own) {
    return own.meaning.kind == Kind::height_difference && own.meaning.doubt == Doubt::none;
  };
  if (has_value) {
    level_length = table.claim("length | distance");
    if (bare.size() > 1) bare.resize(1);
  } else if (plain != columns.end() && columns.size() == 2 && std::ranges::any_of(columns, is_levelled)) {
    level_length = plain->value;
    columns.erase(plain);
  } else if (plain != columns.end() && std::ranges::any_of(columns, is_zenith)) {
    throw InputError(
        fmt::format("beside a vertical angle, the column {} may be a slope or a horizontal distance; call it SD or HD",
                    quote(table.headings()[plain->value].text)));
  }
  share_sigmas(table, bare, *this);
}

bool is_reading(const Heading& heading) { return find_reading(heading) != nullptr || heading.rank("sd") != kNone; }

Meaning parse_type(std::string_view text) {
  std::string name = lower_case(on_one_line(text));
  std::ranges::replace_if(
      name, [](char letter) { return letter == ' ' || letter == '_'; }, '-');
  if (name == model_of(Kind::height_difference).name)
    return {Kind::height_difference, Doubt::instrument};  // as in .snet
  if (const auto kind = kind_named(name); kind && kind != Kind::equation) return {*kind};
  if (is_listed(name, "vector baseline gnss gps")) return {Kind::dx};
  if (is_listed(name, "level levelling leveling")) return {Kind::height_difference};
  if (name == "sd") return {Kind::slope_distance};
  if (const Named* named = find_reading(parse_heading(text))) return named->meaning;
  if (name == "equation") throw InputError("a table has no room for the terms of an equation; use .snet");
  std::vector<std::string_view> names;
  for (const Model& model : std::span(kModels).first(kKindCount - 1)) names.push_back(model.name);
  throw InputError(fmt::format("the type {} is unknown{}", quote(text), suggest(name, names)));
}

}  // namespace struve::tables
