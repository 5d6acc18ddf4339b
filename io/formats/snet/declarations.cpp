#include "io/formats/snet/declarations.hpp"

#include <fmt/core.h>

#include "io/formats/job.hpp"
#include "io/formats/snet/job_lines.hpp"

namespace struve::snet {
namespace {

/// "north,up", or on an ellipsoid "x,z".
Axes parse_axes(std::string_view list, const Network& network, Station& station) {
  Axes axes = 0;
  Axes cartesian = 0;
  for (const std::string_view name : split(list, ",+")) {
    const std::vector<std::string_view> known = split("north east up x y z height");
    const auto index = static_cast<int>(std::ranges::find(known, lower_case(name)) - known.begin());
    if (index == size_of(known))
      throw InputError(fmt::format("{} is not an axis{}", quote(name), suggest(name, known)));
    if (index < 3 || index == 6) {
      axes |= axis_bit(std::min(index, kUp));
    } else {
      cartesian |= axis_bit(network.ellipsoid ? index - 3 : network.axes.axis(index - 3));
    }
  }
  if (network.ellipsoid && axes != 0 && cartesian != 0) throw InputError("local and geocentric axes cannot be mixed");
  if ((axes | cartesian) == 0) throw InputError("the list of axes is empty");
  station.geocentric_axes = station.geocentric_axes || (network.ellipsoid && cartesian != 0);
  return axes | cartesian;
}

bool parse_outer(const Line::Option& option, Reading& reading, OuterLevels& outer) {
  if (option.is_flag("outer")) {
    outer = std::max<OuterLevels>(outer, 1);
  } else if (option.is("shared")) {
    const Count blocks = reading.numbers.integer(option.value(), "number of blocks", 1, kAlwaysOuter - 1);
    if (outer > 0) outer = std::max(outer, static_cast<OuterLevels>(blocks));
    if (outer == 0)
      reading.builder.warn(reading.builder.network().describe(reading.builder.place()) +
                           ": shared= counts only after outer");
  } else if (option.is_flag("keep-outer")) {
    outer = kAlwaysOuter;
  } else {
    return option.is_flag("free");
  }
  return true;
}

/// With `fix_all`, the station is to be fixed in all axes for which it has a coordinate.
bool parse_role(const Line::Option& option, Reading& reading, Station& station, bool& fix_all) {
  const Network& network = reading.builder.network();
  if (option.is_flag("fixed")) {
    fix_all = true;
  } else if (option.is("fixed")) {
    station.fixed |= parse_axes(option.value(), network, station);
  } else if (option.is("datum")) {
    station.datum |= option.given ? parse_axes(*option.given, network, station) : kAllAxes;
  } else {
    return parse_outer(option, reading, station.outer);
  }
  return true;
}

class StationLine {
 public:
  StationLine(Line& line, Reading& reading, AngleUnit unit)
      : line_(line), reading_(reading), network_(reading.builder.network()), unit_(unit), index_(line.station()) {}

  void read() {
    network_.stations[index_].declared = true;  // so that a fault here does not bring a second one
    for (int axis = 0; axis < 3 && line_.at_value(); ++axis) set(axis, line_.take("coordinate"));
    if (station_.known == axis_bit(kNorth))
      throw InputError("a station needs two coordinates or none; a lone height is height=...");
    while (!line_.at_end()) read_option(line_.option());
    if (grid_[kNorth] || grid_[kEast]) place_on_grid();
    if (cartesian_known_ != 0) place_cartesian();
    if (!reading_.builder.has_surface() && (station_.known & kHorizontal) != 0) {
      std::optional<Place>& first = reading_.state<Archive>().plane_coordinates;
      if (!first) first = reading_.builder.place();
    }
    if (fix_all_) station_.fixed = station_.known != 0 ? station_.known : kAllAxes;
    if (geoid_) reading_.builder.set_geoid(index_, *geoid_);
    const DatedRecord dated(reading_.builder, dating_);
    reading_.builder.declare(index_, station_);
  }

 private:
  void set(int axis, const Word& word) {
    if (has_axis(station_.known, axis))
      throw InputError(fmt::format("the {} coordinate is given twice", kAxisNames.at(axis)));
    station_.given[axis] = network_.ellipsoid && axis != kUp
                               ? line_.angle(word, unit_, "coordinate")
                               : reading_.numbers.number(word.text, word.number, "coordinate");
    station_.known |= axis_bit(axis);
  }

  void place_on_grid() {
    if (!grid_[kNorth] || !grid_[kEast] || (station_.known & kHorizontal) != 0)
      throw InputError("grid-north= and grid-east= go together, instead of other coordinates");
    const Projection* projection = grid_of(reading_);
    if (projection == nullptr) throw InputError("grid coordinates need an ellipsoid, and --crs or a `crs` line");
    std::copy_n(projection->to_geographic(*grid_[kEast], *grid_[kNorth]).begin(), 2, station_.given.begin());
    station_.known |= kHorizontal;
  }

  void place_cartesian() {
    if (station_.known != 0 || (network_.ellipsoid && cartesian_known_ != kAllAxes)) {
      throw InputError("x, y and z stand instead of other coordinates, and on an ellipsoid all three are needed");
    }
    for (int component = 0; component < 3; ++component) {
      station_.given[network_.axes.axis(component)] = network_.axes.sign(component) * cartesian_[component];
      if (has_axis(cartesian_known_, component)) station_.known |= axis_bit(network_.axes.axis(component));
    }
    if (network_.ellipsoid) station_.given = network_.ellipsoid->geographic(cartesian_);
  }

  bool read_coordinate(const Line::Option& option) {
    for (int axis = 0; axis < 3; ++axis) {
      if (option.is(kAxisNames.at(axis)) || (axis == kUp && option.is("height"))) {
        set(axis, {option.value()});
        if (option.is("height")) reading_.builder.mark_orthometric(index_);
        return true;
      }
      if (option.is(std::string_view("xyz").substr(axis, 1))) {
        cartesian_[axis] = reading_.numbers.number(option.value(), "coordinate");
        cartesian_known_ |= axis_bit(axis);
        return true;
      }
    }
    return false;
  }

  void read_option(const Line::Option& option) {
    if (option.is("grid-north") || option.is("grid-east")) {
      grid_[option.is("grid-north") ? kNorth : kEast] = reading_.numbers.number(option.value(), "coordinate");
    } else if (option.is("name")) {
      network_.descriptions[index_] = option.value();
    } else if (option.is("geoid") || option.is("xi") || option.is("eta")) {
      if (!geoid_) geoid_.emplace();
      const double value = reading_.numbers.number(option.value(), option.key);
      if (option.is("geoid")) geoid_->height = value;
      if (option.is("xi")) geoid_->xi = value * second_of(unit_);
      if (option.is("eta")) geoid_->eta = value * second_of(unit_);
    } else if (!read_coordinate(option) && !parse_role(option, reading_, station_, fix_all_) &&
               !parse_dating(option, reading_.builder, dating_)) {
      option.refuse(
          "fixed datum outer shared keep-outer name north east up height x y z grid-north grid-east geoid xi eta frame "
          "epoch");
    }
  }

  Line& line_;
  Reading& reading_;
  Network& network_;
  AngleUnit unit_;
  Index index_;
  Station station_;
  Vector3 cartesian_{};
  Axes cartesian_known_ = 0;
  std::array<std::optional<double>, 2> grid_;
  Dating dating_;
  std::optional<Geoid> geoid_;
  bool fix_all_ = false;
};

}  // namespace

std::optional<Ellipsoid> parse_surface(Line& line, Reading& reading) {
  const std::string_view kind = line.take("kind of surface").text;
  if (is_word(kind, "plane")) {
    line.expect_end();
    return std::nullopt;
  }
  if (!is_word(kind, "ellipsoid"))
    throw InputError(fmt::format("the surface {} is neither plane nor ellipsoid", quote(kind)));
  if (!line.at_end() && line.peek().equals < 0) {
    Ellipsoid named = ellipsoid_named(line.take("name").text);
    line.expect_end();
    return named;
  }
  std::map<std::string, double> values;
  while (!line.at_end()) {
    const Line::Option option = line.option();
    if (!option.is("a") && !option.is("e2") && !option.is("b") && !option.is("inv-f")) option.refuse("a e2 b inv-f");
    values[lower_case(option.key)] = reading.numbers.number(option.value(), option.key);
  }
  if (values.size() != 2 || !values.contains("a"))
    throw InputError("an ellipsoid needs a name, or a= with one of e2=, b= and inv-f=");
  const double axis = values["a"];
  if (values.contains("inv-f")) return Ellipsoid::from_inverse_flattening(axis, values["inv-f"]);
  return Ellipsoid(axis, values.contains("e2") ? values["e2"] : 1 - square(values["b"] / axis));
}

void read_station(Line& line, Reading& reading, AngleUnit unit) { StationLine(line, reading, unit).read(); }

void read_role(Line& line, Reading& reading) {
  Archive::Role role{.name = std::string(line.take("station").text), .place = reading.builder.place()};
  if (line.at_end()) throw InputError("the role is missing: free, fixed or datum");

  while (!line.at_end()) {
    const Line::Option option = line.option();
    if (!reading.builder.has_surface() && option.given &&
        option.given->find_first_of("xyzXYZ") != std::string_view::npos)
      throw InputError("the axes x, y and z need a `surface` line, which tells what they are");
    if (!parse_role(option, reading, role.role, role.fix_all)) option.refuse("free fixed datum outer keep-outer");
  }
  reading.state<Archive>().roles.push_back(std::move(role));
}

/// One that names no members declares a scale and three rotations, all to be estimated.
void read_transformation(Line& line, Reading& reading, AngleUnit unit) {
  NetworkBuilder& builder = reading.builder;
  const std::string name(line.take("id").text);
  Transformation own;
  bool identity = false;
  std::array<double, 2> centre{NAN, NAN};
  while (!line.at_end()) {
    const Line::Option option = line.option();
    const auto axis_among = [&](const auto& keys) {
      return std::ranges::find(keys, lower_case(option.key)) - keys.begin();
    };
    if (option.is("scale")) {
      own.scale = builder.parameter(option.value(), ParameterKind::scale_error);
    } else if (axis_among(kRotationKeys) < 3) {
      own.rotations[axis_among(kRotationKeys)] = builder.parameter(option.value(), ParameterKind::rotation);
    } else if (axis_among(kShiftKeys) < 3) {
      own.shifts[axis_among(kShiftKeys)] = builder.parameter(option.value(), ParameterKind::constant);
    } else if (option.is("lat") || option.is("lon")) {
      centre[option.is("lat") ? kNorth : kEast] = line.angle({option.value()}, unit, option.key);
    } else if (option.is_flag("identity")) {
      identity = true;
    } else {
      option.refuse("scale rx ry rz tx ty tz lat lon identity");
    }
  }
  if (own == Transformation{} && !identity) {
    const auto declared = [&](std::string_view key, ParameterKind kind) {
      const Index parameter = builder.parameter(fmt::format("{}.{}", name, key), kind);
      builder.network().parameters[parameter].declared = true;
      return parameter;
    };
    own.scale = declared("scale", ParameterKind::scale_error);
    for (int axis = 0; axis < 3; ++axis) own.rotations[axis] = declared(kRotationKeys[axis], ParameterKind::rotation);
  }
  if (std::isnan(centre[kNorth]) != std::isnan(centre[kEast])) throw InputError("lat= and lon= go together");
  if (!std::isnan(centre[kNorth])) own.topocentre = centre;
  builder.declare(builder.transformation(name), own);
}

void read_parameter(Line& line, Reading& reading, ParameterKind kind, AngleUnit unit) {
  const Index index = reading.builder.parameter(line.take("id").text, kind);
  Parameter parameter{kind, line.at_value() ? line.number("value") : 0};
  if (is_angular(kind)) parameter.given *= second_of(unit);
  while (!line.at_end()) {
    const Line::Option option = line.option();
    if (option.is_flag("fixed")) {
      parameter.fixed = true;
    } else if (!parse_outer(option, reading, parameter.outer)) {
      option.refuse("fixed outer shared keep-outer");
    }
  }
  reading.builder.declare(index, parameter);
}

}  // namespace struve::snet
