#include "io/formats/snet/writer.hpp"

#include <fmt/core.h>

#include "io/formats/snet/contributions.hpp"
#include "io/formats/snet/declarations.hpp"
#include "io/formats/snet/words.hpp"
#include "io/geodesy/epoch.hpp"
#include "io/geodesy/frames.hpp"
#include "solver/network/covariance.hpp"

namespace struve {
namespace {

using snet::Words;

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
    for (const std::string& frame : network.frames)
      frames_.push_back(standard_frame_name(frame) == network.reference.frame ? "" : frame);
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
    const Reference& reference = network_.reference;
    if (!reference.frame.empty()) words.keyword("frame").name(reference.frame).end();
    if (!std::isnan(reference.epoch)) text << "epoch " << format_epoch(reference.epoch) << " undated\n";
    if (!reference.crs.empty()) words.keyword("crs").name(on_one_line(reference.crs)).end();
    if (network_.earth_radius > 0) words.keyword("curvature").number(network_.earth_radius).end();
    const Wishes& wishes = network_.wishes;
    if (wishes.gnss_components) text << "gnss-components\n";
    for (const std::string& group : wishes.variance_groups)
      words.keyword("group").name(on_one_line(group)).keyword(" estimate").end();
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
    for (Index index = 0; index < size_of(network_.transformations); ++index) write_transformation(words, index);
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
      } else if (network_.ellipsoid && station.orthometric && network_.geoid.empty()) {  // a geoid may yet come
        words.number(station.given[axis], "height");
      } else {
        words.number(station.given[axis], key);
      }
    }
    write_role(text, " fixed", station.fixed, station.known, station.geocentric_axes);
    write_role(text, " datum", station.datum, kAllAxes, station.geocentric_axes);
    words.outer(station.outer);
    write_frame(words, network_.dating_of_station(index));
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
      return write_options(words, index, unit_);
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
    write_options(words, index, unit);
    if (in_block && !in_same_series(index + 1)) text << "end\n";
  }

  void write_transformation(Words& words, Index index) const {
    const Transformation& own = network_.transformations[index];
    words.keyword("transformation").name(network_.transformation_names[index]).parameter(own.scale, "scale");
    for (int axis = 0; axis < 3; ++axis) words.parameter(own.rotations[axis], snet::kRotationKeys[axis]);
    for (int axis = 0; axis < 3; ++axis) words.parameter(own.shifts[axis], snet::kShiftKeys[axis]);
    if (own.topocentre)
      words.angle((*own.topocentre)[kNorth], unit_, "lat").angle((*own.topocentre)[kEast], unit_, "lon");
    words.keyword(own == Transformation{.topocentre = own.topocentre} ? " identity" : "").end();
  }

  /// As far as they are not the file's.
  void write_frame(Words& words, const Dating& dating) const {
    if (!frames_[dating.frame].empty()) words.name(frames_[dating.frame], "frame");
    if (!std::isnan(dating.epoch) && dating.epoch != network_.reference.epoch)
      words.name(format_epoch(dating.epoch), "epoch");
  }

  void write_dating(Words& words, Index index, Kind kind) const {
    const Dating dating = network_.dating_of(index);
    const bool has_frame =
        is_cartesian(kind) || kind == Kind::latitude || kind == Kind::longitude || kind == Kind::ellipsoidal_height;
    if (has_frame) write_frame(words, dating);
    if (!std::isnan(dating.date) && kind != Kind::equation && (!has_frame || dating.date != dating.epoch))
      words.name(format_epoch(dating.date), "date");
  }

  void write_options(Words& words, Index index, AngleUnit unit) const {
    const Observation own = network_.observations[index];
    const Detail& detail = network_.detail(own);
    for (const Index parameter : {detail.scale, detail.constant, detail.orientation, detail.refraction}) {
      if (parameter != kNone) words.parameter(parameter, name_of(network_.parameters[parameter].kind));
    }
    if (detail.transformation != kNone)
      words.name(network_.transformation_names[detail.transformation], "transformation");
    if (own.kind == Kind::grid_bearing) words.angle(detail.central_meridian, unit, "meridian");
    if (own.second_face) words.keyword(" face=2");
    write_dating(words, index, own.kind);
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
  std::vector<std::string> frames_;  // empty for that of the whole
  std::vector<bool> scattered_;      // series that cannot be one `directions` block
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
