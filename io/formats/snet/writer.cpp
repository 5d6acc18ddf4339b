#include "io/formats/snet/writer.hpp"

#include <fmt/core.h>

#include "io/formats/snet/contributions.hpp"
#include "solver/network/covariance.hpp"

namespace struve {
namespace {

/// Enough to return to the same number from another unit, and few enough to hide the rounding of that trip.
constexpr int kDigits = 15;

/// Writes one line's words.
class Words {
 public:
  Words(TextBuffer& text, const Network& network) : text_(text), network_(network) {}

  Words& keyword(std::string_view word) {
    text_ << word;
    return *this;
  }
  /// Starts the next word, or the value of the option `key`.
  TextBuffer& next(std::string_view key = {}) {
    text_ << ' ' << key;
    return key.empty() ? text_ : text_ << '=';
  }
  Words& name(std::string_view word, std::string_view key = {}) {
    next(key);
    if (!word.empty() && word.find_first_of(" \t#\"=;") == std::string_view::npos) return keyword(word);
    text_ << '"';
    for (const char letter : word) text_ << (letter == '"' ? "\"\"" : std::string_view(&letter, 1));
    return keyword("\"");
  }
  Words& station(Index index) { return index == kNone ? *this : name(network_.station_names[index]); }
  Words& parameter(Index index, std::string_view key) {
    return index == kNone ? *this : name(network_.parameter_names[index], key);
  }
  Words& number(double value, std::string_view key = {}) {
    if (std::isnan(value)) return keyword(" ?");
    next(key).exact(value);
    return *this;
  }
  Words& rounded(double value, std::string_view key = {}) {
    next(key).significant(value, kDigits - 1);
    return *this;
  }
  Words& angle(double radians, AngleUnit unit, std::string_view key = {}) {
    if (std::isnan(radians)) return keyword(" ?");
    if (unit != AngleUnit::dms) {
      next(key).significant(radians / whole_unit(unit), 1, kDigits - 3);
      return *this;
    }
    constexpr Count kTicks = 1'000'000'000;  // in a second
    const Count ticks = std::llround(std::fmod(std::abs(radians) / kArcSecond, 720 * 3600) * kTicks);
    next(key) << fmt::format("{}{}-{:02}-{}", radians < 0 ? "-" : "", ticks / (3600 * kTicks),
                             ticks / (60 * kTicks) % 60, ticks % (60 * kTicks) < 10 * kTicks ? "0" : "");
    text_.significant(static_cast<double>(ticks % (60 * kTicks)) / kTicks, 1, 9);
    return *this;
  }
  Words& outer(OuterLevels levels) {
    if (levels > 0) keyword(levels == kAlwaysOuter ? " keep-outer" : " outer");
    if (levels > 1 && levels != kAlwaysOuter) next("shared").integer(levels);
    return *this;
  }
  void end() { text_ << '\n'; }

 private:
  TextBuffer& text_;
  const Network& network_;
};

class Writer {
 public:
  explicit Writer(const Network& network)
      : network_(network),
        unit_(network.angle_unit > AngleUnit::dms ? AngleUnit::dms : network.angle_unit),
        scattered_(network.series_station.size()) {
    std::vector<bool> seen(scattered_.size());
    Index previous = kNone;
    for (const Observation& observation : network.observations) {
      const Index series = observation.series;
      if (series != kNone && (observation.correlated || (seen[series] && series != previous)))
        scattered_[series] = true;
      if (series != kNone) seen[series] = true;
      previous = series;
    }
  }

  void write_settings(TextBuffer& text) const {
    Words words(text, network_);
    text << fmt::format("struve-network {}\n", kSnetVersion);
    if (!network_.title.empty()) words.keyword("title").name(on_one_line(network_.title)).end();
    if (network_.ellipsoid) {
      words.keyword("surface ellipsoid")
          .number(network_.ellipsoid->semi_major_axis(), "a")
          .number(network_.ellipsoid->eccentricity_squared(), "e2")
          .end();
    } else {
      text << "surface plane\n";
    }
    text << "angles " << name_of(unit_) << '\n';
    if (network_.axes != PlaneAxes{} || network_.sense < 0) {
      text << "axes " << network_.axes.letters() << (network_.sense < 0 ? " anticlockwise\n" : "\n");
    }
    const Wishes& wishes = network_.wishes;
    if (wishes.a_priori) text << (*wishes.a_priori ? "errors a-priori\n" : "errors a-posteriori\n");
    if (wishes.tolerance) {
      words.keyword("tolerance").number(*wishes.tolerance);
      if (std::isfinite(wishes.tolerance_sigma))
        words.rounded(wishes.tolerance_sigma / kCentesimalSecond, "angle-sigma-cc");
      words.end();
    }
    if (wishes.confidence) words.keyword("confidence").number(*wishes.confidence).end();
    for (Index index = 0; index < size_of(network_.parameters); ++index) {
      const Parameter& own = network_.parameters[index];
      words.keyword(name_of(own.kind))
          .parameter(index, {})
          .number(own.given / network_.unit_of(own))
          .keyword(own.fixed ? " fixed" : "")
          .outer(own.outer)
          .end();
    }
  }

  void write_station(TextBuffer& text, Index index) const {
    const Station& station = network_.stations[index];
    Words words(text, network_);
    words.keyword("station").station(index);
    const bool placed = (station.known & kHorizontal) == kHorizontal;
    for (int axis = 0; axis < 3; ++axis) {
      if (!has_axis(station.known, axis)) continue;
      const std::string_view key = placed ? "" : kAxisNames.at(axis);
      if (network_.ellipsoid && axis != kUp) {
        words.angle(station.given[axis], unit_, key);
      } else {
        words.number(station.given[axis], key);
      }
    }
    write_role(text, " fixed", station.fixed, station.known, station.geocentric_axes);
    write_role(text, " datum", station.datum, kAllAxes, station.geocentric_axes);
    words.outer(station.outer);
    if (!network_.geoid.empty()) {
      const Geoid& geoid = network_.geoid[index];
      words.number(geoid.height, "geoid")
          .rounded(geoid.xi / second_of(unit_), "xi")
          .rounded(geoid.eta / second_of(unit_), "eta");
    }
    if (const auto found = network_.descriptions.find(index); found != network_.descriptions.end())
      words.name(on_one_line(found->second), "name");
    words.end();
  }

  /// Each observation writes the lines that open and close around it, so any range can be written on its own.
  void write_observation(TextBuffer& text, Index index) const {
    const Observation& own = network_.observations[index];
    if (!own.correlated) return write_scalar(text, index);
    const CorrelatedGroup& group = network_.correlated[network_.group_of(index)];
    if (index != group.first) return;
    Words words(text, network_);
    const SquareMatrix covariance = covariance_of(network_, index, group.count);
    const auto member = [&](Index row) { return network_.observations[index + row]; };
    const auto like_first = [&](const Observation& other) {
      return other.ignored == own.ignored && other.detail == own.detail && other.group == own.group;
    };
    if (group.count == 3 && starts_vector(network_, index) && like_first(member(1)) && like_first(member(2))) {
      words.keyword(own.kind == Kind::dx ? "vector" : "position").station(own.from).station(own.to);
      for (Index row = 0; row < 3; ++row) words.number(member(row).value);
      for (Index row = 0; row < 3; ++row) {
        for (Index column = row; column < 3; ++column) words.rounded(covariance(row, column));
      }
      return write_options(words, own, unit_);
    }
    text << "correlated\n";
    for (Index row = 0; row < group.count; ++row) write_scalar(text << "  ", index + row);
    for (Index row = 0; row < group.count; ++row) {
      text << "  covariance";
      for (Index column = row; column < group.count; ++column) {
        words.rounded(covariance(row, column) / (residual_unit(member(row)) * residual_unit(member(column))));
      }
      words.end();
    }
    text << "end\n";
  }

  void write_contribution(TextBuffer& text, const Contribution& contribution) const {
    std::vector<std::string> names;
    std::vector<double> units;
    for (const Unknown& unknown : contribution.unknowns) {
      const std::string number = trut_number(unknown);
      TextBuffer name;
      Words words(name, network_);
      if (unknown.station == kNone) {
        words.parameter(unknown.parameter, "parameter");
      } else {
        words.name(network_.station_names[unknown.station], kAxisNames.at(unknown.axis));
      }
      names.push_back(number.empty() ? std::string(name.view()) : ' ' + number);
      const bool in_seconds = !number.empty() && unknown.station == kNone &&
                              network_.parameters[unknown.parameter].kind == ParameterKind::orientation;
      units.push_back(in_seconds ? kCentesimalSecond : 1);
    }
    Words words(text, network_);
    text << "normals\n";
    for (const auto& [row, column, value] : contribution.entries) {
      words.keyword(" ").keyword(names[column]).keyword(names[row]).number(value * units[row] * units[column]).end();
    }
    for (std::size_t row = 0; row < names.size(); ++row) {
      words.keyword(" ")
          .keyword(names[row])
          .number(snet::kTrutRightSide)
          .number(contribution.right_side[row] * units[row])
          .end();
    }
    text << fmt::format("  {0} {0} {1}\n  {2} {2} {3}\nend\n", snet::kTrutRightSide, contribution.weighted_squares,
                        snet::kTrutRedundancy, contribution.redundancy);
  }

 private:
  /// Empty unless the id is a number that TRUT could have used.
  [[nodiscard]] std::string trut_number(const Unknown& unknown) const {
    const std::string_view id = unknown.station == kNone ? network_.parameter_names[unknown.parameter]
                                                         : network_.station_names[unknown.station];
    if (id.size() > 6 || id[0] == '0' || !std::ranges::all_of(id, is_digit)) return {};
    const auto number = static_cast<Count>(plain_number(id));
    if (unknown.station != kNone)
      return number < snet::kTrutOrientation && unknown.axis != kUp ? fmt::format("{}{}", "+-"[unknown.axis], number)
                                                                    : "";
    const ParameterKind kind = network_.parameters[unknown.parameter].kind;
    if (kind != ParameterKind::scale && kind != ParameterKind::orientation) return {};
    const Count base = kind == ParameterKind::scale ? snet::kTrutScale : snet::kTrutOrientation;
    return number < 100000 ? std::to_string(base + number) : "";
  }

  static void write_role(TextBuffer& text, std::string_view role, Axes axes, Axes all, bool geocentric) {
    if (axes != 0) text << role;
    char separator = '=';
    for (int axis = 0; axis < 3 && axes != all; ++axis) {
      if (has_axis(axes, axis))
        text << std::exchange(separator, ',') << (geocentric ? std::array{"x", "y", "z"} : kAxisNames).at(axis);
    }
  }

  void write_scalar(TextBuffer& text, Index index) const {
    const Observation& own = network_.observations[index];
    const Detail& detail = network_.detail(own);
    const Model& model = model_of(own.kind);
    const auto in_same_series = [&](Index other) {
      return other >= 0 && other < size_of(network_.observations) && network_.observations[other].series == own.series;
    };
    const bool in_block = own.series != kNone && !scattered_[own.series];
    Words words(text, network_);
    if (in_block && !in_same_series(index - 1)) words.keyword("directions").station(own.from).end();
    if (in_block) {
      words.keyword(" ");
    } else {
      words.keyword(model.name).station(own.from).station(detail.backsight);
    }
    words.station(own.to);
    AngleUnit unit = unit_;
    if (model.dimension == Dimension::angle && own.arc_seconds == (unit == AngleUnit::gon))
      unit = own.arc_seconds ? AngleUnit::dms : AngleUnit::gon;
    if (model.dimension == Dimension::angle) {
      words.angle(reading_of(own), unit);
    } else {
      words.number(own.value);
    }
    if (!own.correlated) words.rounded(own.sigma / residual_unit(own));
    if (own.series != kNone && !in_block) words.number(own.series + 1, "series");
    if (own.kind == Kind::equation) {
      for (const EquationTerm& term : network_.equations[detail.equation]) {
        words.parameter(term.parameter, {});
        (text << '=').exact(term.coefficient);
      }
      if (own.ignored || own.group != 0 || detail.key != kNone) text << " ;";
    }
    write_options(words, own, unit);
    if (in_block && !in_same_series(index + 1)) text << "end\n";
  }

  void write_options(Words& words, const Observation& own, AngleUnit unit) const {
    const Detail& detail = network_.detail(own);
    words.parameter(detail.scale, "scale")
        .parameter(detail.constant, "constant")
        .parameter(detail.orientation, "orientation");
    if (detail.kappa != 1) words.number(detail.kappa, "kappa");
    if (detail.astronomic_longitude) words.angle(*detail.astronomic_longitude, unit, "astro-lon");
    if (detail.instrument_height != 0) words.number(detail.instrument_height, "from-height");
    if (detail.target_height != 0) words.number(detail.target_height, "to-height");
    if (unit != unit_) words.name(name_of(unit), "unit");
    if (own.group != 0) words.name(on_one_line(network_.groups[own.group]), "group");
    if (detail.key != kNone) words.name(on_one_line(network_.keys[detail.key]), "key");
    words.keyword(own.spatial ? " spatial" : "").keyword(own.ignored ? " ignored" : "").end();
  }

  const Network& network_;
  AngleUnit unit_;
  std::vector<bool> scattered_;  // series that cannot be one `directions` block
};

}  // namespace

void write_snet(const Network& network, OutputFile& file) {
  const Writer writer(network);
  TextBuffer text;
  writer.write_settings(text);
  file.write(text.view());
  file.write_rows(size_of(network.stations), [&](TextBuffer& rows, Index first, Index last) {
    for (Index station = first; station < last; ++station) writer.write_station(rows, station);
  });
  file.write_rows(size_of(network.observations), [&](TextBuffer& rows, Index first, Index last) {
    for (Index index = first; index < last; ++index) writer.write_observation(rows, index);
  });
  text.clear();
  for (const Contribution& contribution : network.contributions) writer.write_contribution(text, contribution);
  for (const auto& [from, to] : network.pairs) Words(text, network).keyword("pair").station(from).station(to).end();
  file.write(text.view());
}

}  // namespace struve
