#include "solver/adjust/rank/sketch.hpp"

#include <bit>

#include "solver/linear/inverse_front.hpp"

namespace struve {
namespace {

constexpr double kJiggle = 0.1;     // metres
constexpr double kShortest = 1e-8;  // metres: the models give a shorter line no direction either

Vector3 jiggle(Index station) {
  const auto draw = [&](int axis) {
    const auto seed = static_cast<Index>((Count{3} * station + axis) % (INT32_MAX - 1));
    return (probe_signs(seed) + probe_signs(~seed) / 256.0) / 128 - 1;
  };
  return kJiggle * Vector3{draw(0), draw(1), draw(2)};
}

Vector3 unit(const Vector3& vector) { return norm(vector) < kShortest ? Vector3{} : (1 / norm(vector)) * vector; }

bool knows_vertical(const Job& job, const Census& census) {
  for (int kind = 0; kind < kKindCount; ++kind) {
    const auto own = static_cast<Kind>(kind);
    if (census.has_kind[kind] && !is_cartesian(own) && own != Kind::slope_distance && own != Kind::equation)
      return true;
  }
  // Slope distances between given heights make a network on the surface.
  const auto is_partly_fixed = [](const Station& own) { return own.fixed != 0 && own.fixed != kAllAxes; };
  return census.observations > 0 &&
         2 * std::ranges::count_if(job.network.stations, is_partly_fixed) > job.station_count();
}

}  // namespace

Shape shape_of(Kind kind) {
  const Model& model = model_of(kind);
  if (model.stations == 0) return Shape::none;
  if (model.linear) return Shape::coordinate;
  if (model.dimension == Dimension::length) return model.axes == kAllAxes ? Shape::length : Shape::horizontal_length;
  return kind == Kind::zenith || kind == Kind::vertical_angle ? Shape::zenith : Shape::bearing;
}

Sketch::Sketch(const Job& job, const Census& census, const Estimate& estimate, bool general_position)
    : network_(job.network), estimate_(estimate), general_position_(general_position) {
  constexpr Index kSample = 1000;
  if (!network_.ellipsoid) return;
  is_flat_ = knows_vertical(job, census);
  Vector3 middle{1e-9, 0, 0};
  for (Index station = 0; station < job.station_count(); station += 1 + job.station_count() / kSample) {
    if ((estimate.known[station] & kHorizontal) == kHorizontal) middle = middle + estimate.frame(station).up();
  }
  centre_ = network_.ellipsoid->frame_at(
      {std::atan2(middle[2], std::hypot(middle[0], middle[1])), std::atan2(middle[1], middle[0]), 0});
}

Vector3 Sketch::on_map(const Vector3& geocentric_up, double height) const {
  const Vector3 up = centre_.to_local(geocentric_up);
  const double scale = 2 * centre_.prime_radius / (1.000001 + up[kUp]);
  return {scale * up[kNorth], scale * up[kEast], height};
}

/// Beside a pole the meridians are not even nearly parallel: an azimuth is an angle from the pole.
Vector3 Sketch::meridian_turn(const Observation& azimuth) const {
  constexpr double kNearPole = 0.01;  // radians
  if (!network_.ellipsoid || (azimuth.kind != Kind::azimuth && azimuth.kind != Kind::astronomic_azimuth)) return {};
  const LocalFrame& frame = estimate_.frame(azimuth.from);
  return frame.cos_latitude > kNearPole
             ? Vector3{}
             : bearing_gradient(on_map({0, 0, std::copysign(1.0, frame.sin_latitude)}, 0) - place(azimuth.from));
}

Vector3 Sketch::place(Index station) const {
  Vector3 place = is_flat_ ? estimate_.position(station) : estimate_.cartesian(station);
  if (is_flat_ && network_.ellipsoid) place = on_map(estimate_.frame(station).up(), place[kUp]);
  return general_position_ ? place + jiggle(station) : place;
}

/// The map turns a station's axes as the shortest rotation of its vertical onto the centre's does.
std::array<Vector3, 3> Sketch::axes(Index station) const {
  if (!network_.ellipsoid) return {{{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}};
  const LocalFrame& frame = estimate_.frame(station);
  if (!is_flat_) return {frame.north(), frame.east(), frame.up()};
  const Vector3 up = centre_.to_local(frame.up());
  const Vector3 north = centre_.to_local(frame.north());
  const double share = north[kUp] / (1.000001 + up[kUp]);
  const Vector3 mapped = unit({north[kNorth] - share * up[kNorth], north[kEast] - share * up[kEast], 0});
  return {mapped, {-mapped[kEast], mapped[kNorth], 0}, {0, 0, 1}};
}

Vector3 Sketch::sight(const Observation& observation) const {
  const Detail& detail = network_.detail(observation);
  const Vector3 line = place(observation.to) - place(observation.from);
  if (detail.target_height == 0 && detail.instrument_height == 0) return line;
  return line + detail.target_height * axes(observation.to)[kUp] -
         detail.instrument_height * axes(observation.from)[kUp];
}

Vector3 Sketch::bearing_gradient(const Vector3& line) const {
  const double length_squared = square(line[kNorth]) + square(line[kEast]);
  return length_squared < square(kShortest)
             ? Vector3{}
             : (network_.sense / length_squared) * Vector3{-line[kEast], line[kNorth], 0};
}

/// By the place of the target, or of the only station.
Vector3 Sketch::gradient_of(const Observation& observation, const Row& row) const {
  const Shape shape = shape_of(observation.kind);
  if (shape == Shape::bearing) return bearing_gradient(place(observation.to) - place(observation.from));
  if (shape == Shape::coordinate) {
    Vector3 axis{};
    if (is_cartesian(observation.kind) && network_.ellipsoid) {
      axis[component_of(observation.kind)] = 1;
      return from_geocentric(axis);
    }
    const int own = std::countr_zero(axes_of(network_, observation));
    const Row::End& end = row.ends[row.end_count - 1];
    return end.gradient[own] * axes(end.station)[own];
  }
  const Vector3 line = sight(observation);
  const Vector3 ahead = unit({line[kNorth], line[kEast], 0});
  if (shape == Shape::horizontal_length) return ahead;
  if (shape == Shape::length) return unit(line);

  if (norm(line) < kShortest) return {};
  return (zenith_sign(observation) / dot(line, line)) * (line[kUp] * ahead - Vector3{0, 0, dot(line, ahead)});
}

/// Scales and rotations act on the sketch's own lines. Only then do they make up for a motion exactly.
void Sketch::draw_parameters(const Observation& observation, Row& row) const {
  if (row.parameter_count == 0 || row.end_count == 0) return;
  const Vector3& gradient = row.ends[row.end_count - 1].gradient;
  const bool is_lone = observation.to == kNone;
  const Vector3 geocentre = is_flat_ && network_.ellipsoid ? Vector3{0, 0, -centre_.prime_radius} : Vector3{};
  const Vector3 line = is_lone ? place(observation.from) - geocentre : sight(observation);
  for (auto& [parameter, derivative] : std::span(row.parameters).first(row.parameter_count)) {
    const ParameterKind kind = network_.parameters[parameter].kind;
    if (kind == ParameterKind::scale) derivative = -1e-6 * dot(gradient, line);
    if (kind == ParameterKind::scale_error) derivative = 1e-6 * dot(gradient, line);
    if (kind != ParameterKind::rotation || !network_.ellipsoid) continue;
    const Transformation& transformation = network_.transformations[network_.detail(observation).transformation];
    Vector3 axis{};
    axis[std::ranges::find(transformation.rotations, parameter) - transformation.rotations.begin()] = 1;
    if (const auto& at = transformation.topocentre)
      axis = network_.ellipsoid->frame_at({(*at)[0], (*at)[1], 0}).to_geocentric(axis);
    derivative = dot(gradient, cross(from_geocentric(axis), line));
  }
}

double Sketch::draw(const Observation& observation, Row& row) const {
  linearize(estimate_, observation, row);
  row.misclosure = 0;
  double size = 0;
  if (row.end_count == 0) {
    for (const EquationTerm& term : row.parameter_terms()) size = std::hypot(size, term.coefficient);
    return size > 0 ? size : 1;
  }
  const Vector3 gradient = gradient_of(observation, row);
  row.end_count = 0;
  if (observation.kind == Kind::angle) {
    const Index backsight = network_.detail(observation).backsight;
    const Vector3 back = bearing_gradient(place(backsight) - place(observation.from));
    row.add(observation.from, back - gradient);
    row.add(backsight, -1.0 * back);
    size = norm(back);
  } else if (observation.to != kNone) {
    row.add(observation.from, meridian_turn(observation) - gradient);
  }
  row.add(observation.to == kNone ? observation.from : observation.to, gradient);
  draw_parameters(observation, row);
  size = std::max(size, norm(gradient));
  return size > 0 ? size : 1;
}

}  // namespace struve
