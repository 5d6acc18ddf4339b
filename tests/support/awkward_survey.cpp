#include "tests/support/awkward_survey.hpp"

#include <algorithm>

namespace struve::test {
namespace {

constexpr double kEarthRadius = 6.4e6;
/// Radians, or a share of the length: the largest error drawn, whatever the sigma. The figure stays what it was
/// planned.
constexpr double kLargestError = 3e-4;

bool is_angular(const Observation& observation) { return model_of(observation.kind).dimension == Dimension::angle; }

}  // namespace

AwkwardSurvey::AwkwardSurvey(std::uint64_t seed) : random(seed) {
  builder_.begin_source("drawn");
  drawn.exact = chance(0.3);
  if (drawn.exact) note("exact");
  if (!chance(0.25)) return;
  weight_spread_ = between(30, 1e4);
  note("weights-far-apart");
}

void AwkwardSurvey::note(const std::string& trait) {
  if (drawn.traits.find(trait) == std::string::npos) drawn.traits += (drawn.traits.empty() ? "" : " ") + trait;
}

void AwkwardSurvey::choose_surface(bool on_ellipsoid, double extent, Axes known) {
  static const std::optional<Ellipsoid> kEllipsoid = Ellipsoid::named("GRS80");
  extent_ = extent;
  known_ = known;
  note(on_ellipsoid ? "ellipsoid" : "plane");
  builder_.set_surface(on_ellipsoid ? kEllipsoid : std::nullopt);
  if (!on_ellipsoid) {
    if (chance(0.5)) middle_ = {5e6, 3e6, 0};
    if (chance(0.15)) builder_.set_axes({.x_is_east = chance(0.5), .x_sign = -1}, chance(0.5) ? -1 : 1);
    return;
  }
  builder_.network().angle_unit = AngleUnit::degrees;
  middle_ = {1.4 * (2 * random.uniform() - 1), chance(0.2) ? kPi : kPi * (2 * random.uniform() - 1), 0};
  if (!chance(0.2)) return;
  middle_[kNorth] = std::copysign(kPi / 2 - between(0.01, 3) * extent / kEarthRadius, middle_[kNorth]);
  note("pole");
}

Index AwkwardSurvey::add_station(const Vector3& place, bool in_core) {
  const std::optional<Ellipsoid>& ellipsoid = builder_.network().ellipsoid;
  Vector3 position = middle_ + place;
  if (ellipsoid) {
    position =
        ellipsoid->geographic(ellipsoid->geocentric(middle_) + ellipsoid->frame_at(middle_).to_geocentric(place));
  }
  position[kUp] = 200 + place[kUp];
  const Index station = builder_.add_station("P" + std::to_string(places_.size() + 1), position, known_);
  if (ellipsoid)
    builder_.set_geoid(station, {30 + 0.01 * random.normal(), 1e-5 * random.normal(), 1e-5 * random.normal()});
  drawn.truth.push_back(position);
  drawn.core.push_back(in_core);
  places_.push_back(place);
  start_limits_.push_back(INFINITY);
  series_.push_back(kNone);
  return station;
}

/// Of the line; for an observation of one station, the network's extent.
double AwkwardSurvey::length_of(const Observation& observation) const {
  return observation.to == kNone ? extent_ : norm(places_[observation.to] - places_[observation.from]);
}

double AwkwardSurvey::draw_sigma(const Observation& observation) {
  const double length = length_of(observation);
  double sigma = between(0.001, 0.01) + 1e-6 * length;
  if (is_angular(observation))
    sigma = observation.to == kNone ? sigma / kEarthRadius : between(2e-6, 2e-5) + 5e-4 / length;
  if (chance(0.4)) sigma *= chance(0.5) ? weight_spread_ : 1 / weight_spread_;
  return sigma;
}

void AwkwardSurvey::observe(Kind kind, Index from, Index to, const Detail& detail) {
  Observation observation{.value = 1, .from = from, .to = to, .kind = kind};
  observation.sigma = draw_sigma(observation);
  observation.arc_seconds = builder_.network().ellipsoid.has_value();
  observation.spatial = spatial_sights && (kind == Kind::direction || kind == Kind::angle);
  if (kind == Kind::direction) {
    if (series_[from] == kNone) begin_series(from);
    observation.series = series_[from];
  }
  builder_.add(observation, detail);
}

void AwkwardSurvey::observe_vector(Index from, Index to) {
  for (int component = 0; component < 3; ++component)
    observe(kind_after(to == kNone ? Kind::x : Kind::dx, component), from, to);
}

Index AwkwardSurvey::parameter(ParameterKind kind) {
  const Index index = builder_.parameter(name_of(kind), kind);
  if (index < size_of(true_parameters_)) return index;
  note("parameters");
  const double size = kind == ParameterKind::scale ? 5 : kind == ParameterKind::orientation ? 1e-5 : 0.03;
  const bool fixed = chance(0.1);
  true_parameters_.push_back(size * random.normal());
  builder_.declare(index, Parameter{.kind = kind, .given = fixed ? true_parameters_.back() : 0, .fixed = fixed});
  if (kind != ParameterKind::orientation && chance(0.2))
    builder_.add_equation(0, size, std::array{EquationTerm{index, 1}});
  return index;
}

void AwkwardSurvey::ignore_latest() {
  const Index end = builder_.observation_count();
  builder_.amend(end - 1, end, [](Observation& observation) { observation.ignored = true; });
}

/// The correlations are those of errors with a large common part: up to 0.95 in size.
void AwkwardSurvey::end_session(double probability) {
  const Index first = std::exchange(session_, builder_.observation_count());
  if (session_ - first < 2 || !chance(probability)) return;
  std::vector<double> sigmas;
  std::vector<double> common;
  builder_.amend(first, session_, [&](const Observation& observation) {
    sigmas.push_back(observation.sigma);
    common.push_back(0.975 * std::sin(2 * kPi * random.uniform()));
  });
  SquareMatrix covariance(session_ - first);
  for (Index row = 0; row < covariance.size(); ++row) {
    for (Index column = 0; column < covariance.size(); ++column)
      covariance(row, column) = sigmas[row] * sigmas[column] * (row == column ? 1 : common[row] * common[column]);
  }
  builder_.correlate(first, covariance);
  note("correlated");
}

void AwkwardSurvey::simulate_values() {
  Estimate truth(builder_.network());
  std::ranges::copy(true_parameters_, truth.parameters.begin());
  for (double& orientation : truth.orientations) orientation = 2 * kPi * random.uniform();
  builder_.amend(0, builder_.observation_count(), [&](Observation& observation) {
    for (int pass = 0; pass < 4; ++pass) {  // a scale factor acts on the value
      Row row;
      linearize(truth, observation, row);
      observation.value = row.computed;
    }
    const double radian = observation.to == kNone ? extent_ / kEarthRadius : 1;
    const double largest = kLargestError * (is_angular(observation) ? radian : length_of(observation));
    if (!drawn.exact) observation.value += std::min(observation.sigma, largest) * random.normal();
  });
}

void AwkwardSurvey::disturb_start() {
  const bool poor = chance(0.25);
  const double offset = poor ? between(0.003, 0.05) * extent_ : one_of<double>({0, 0.01, 0.2, 0.2});
  if (poor) note("poor-start");
  Estimate start(builder_.network());
  for (Index index = 0; index < size_of(places_); ++index) {
    Station& own = station(index);
    const double size = std::min(offset, start_limits_[index]);
    start.move(index, {size * random.normal(), size * random.normal(), std::min(size, 3.0) * random.normal()});
    for (int axis = 0; axis < 3; ++axis) {
      if (!has_axis(own.fixed, axis)) own.given[axis] = has_axis(own.known, axis) ? start.position(index)[axis] : 0;
    }
  }
}

AwkwardNetwork AwkwardSurvey::finish() {
  simulate_values();
  disturb_start();
  drawn.network = builder_.finish();
  return std::move(drawn);
}

}  // namespace struve::test
