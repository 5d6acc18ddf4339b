#include <GeographicLib/Geodesic.hpp>
#include <catch2/catch.hpp>

#include "datasets/random.hpp"
#include "solver/network/network_builder.hpp"

namespace struve {
namespace {

/// Three stations about `size` metres apart, with every kind of observation and every detail that it can have.
Network every_kind(bool on_ellipsoid, double size, double longitude, Random& random) {
  NetworkBuilder builder;
  builder.set_surface(on_ellipsoid ? Ellipsoid::named("Bessel") : std::nullopt);
  const double latitude = 2 * random.uniform() - 1;
  for (Index station = 0; station < 3; ++station) {
    const double turn = 2 * station + random.uniform();
    Vector3 position{size * std::cos(turn), size * std::sin(turn), 200 + 40 * random.normal()};
    if (on_ellipsoid)
      position = {latitude + position[0] / 6.4e6, wrap_angle(longitude + position[1] / 6.4e6), position[2]};
    builder.add_station(std::to_string(station), position, kAllAxes);
    if (on_ellipsoid)
      builder.set_geoid(station, {30 + random.normal(), 3e-5 * random.normal(), 3e-5 * random.normal()});
  }
  builder.network().earth_radius = kMeanEarthRadius;
  const auto parameter = [&](ParameterKind kind, double value) {
    const Index index = builder.parameter(std::to_string(builder.network().parameters.size()), kind);
    builder.declare(index, Parameter{.kind = kind, .given = value});
    return index;
  };
  Transformation transformation{.scale = parameter(ParameterKind::scale_error, 300)};
  for (int axis = 0; axis < 3; ++axis) {
    transformation.rotations[axis] = parameter(ParameterKind::rotation, 1e-3 * random.normal());
    transformation.shifts[axis] = parameter(ParameterKind::constant, random.normal());
  }
  if (longitude < 1) transformation.topocentre = {latitude, longitude};
  builder.declare(builder.transformation("all"), transformation);
  for (int number = 0; number < kKindCount - 1; ++number) {
    const auto kind = static_cast<Kind>(number);
    const Model& model = model_of(kind);
    if (model.needs_ellipsoid && !on_ellipsoid) continue;
    Detail detail{.backsight = model.stations == 3 ? 2 : kNone, .instrument_height = 1.5, .target_height = 0.4};
    if (model.dimension == Dimension::length && !model.linear) {
      detail.scale = parameter(ParameterKind::scale, 4);
      detail.constant = parameter(ParameterKind::constant, 0.03);
    }
    if (kind == Kind::azimuth) {
      detail.orientation = parameter(ParameterKind::orientation, 1e-5);
      detail.kappa = 0.7;
      if (on_ellipsoid) detail.astronomic_longitude = longitude + 1e-4;
    }
    if (kind == Kind::grid_bearing) detail.central_meridian = longitude + 0.03;
    if (kind == Kind::direction) detail.constant = parameter(ParameterKind::collimation, 1e-4);
    for (const bool spatial : {false, true}) {
      if (spatial && model.dimension == Dimension::length && (!model.linear || is_cartesian(kind))) {
        detail.scale = parameter(ParameterKind::scale_error, -200);
        detail.transformation = 0;
      }
      if (spatial && (kind == Kind::zenith || kind == Kind::vertical_angle)) {
        detail.refraction = parameter(ParameterKind::refraction, 0.13);
        detail.kappa = 1.5;
      }
      builder.add({.value = model.dimension == Dimension::angle ? 1.2 : size,
                   .sigma = 1,
                   .from = 0,
                   .to = model.stations > 1 ? 1 : kNone,
                   .series = kind == Kind::direction ? builder.begin_series(0) : kNone,
                   .kind = kind,
                   .spatial = spatial && (kind == Kind::direction || kind == Kind::angle || kind == Kind::azimuth),
                   .second_face = spatial && kind == Kind::direction},
                  detail);
    }
  }
  return builder.finish();
}

double computed(const Estimate& estimate, const Observation& observation) {
  Row row;
  linearize(estimate, observation, row);
  return row.computed;
}

}  // namespace

TEST_CASE("every model's derivatives match central differences") {
  const bool on_ellipsoid = GENERATE(false, true);
  const double size = GENERATE(300.0, 9e3, 4e5);
  const double longitude = GENERATE(0.3, kPi);
  Random random(static_cast<std::uint64_t>(size));
  const Network network = every_kind(on_ellipsoid, size, longitude, random);
  for (const Observation& observation : network.observations) {
    const Estimate estimate(network);
    Row row;
    linearize(estimate, observation, row);
    CAPTURE(on_ellipsoid, size, describe(network, observation), static_cast<bool>(observation.spatial));
    const double step = 1e-4 * size;
    for (const auto& [station, gradient] : row.station_terms()) {
      for (int axis = 0; axis < 3; ++axis) {
        Vector3 shift{};
        shift[axis] = step;
        Estimate ahead = estimate;
        Estimate behind = estimate;
        ahead.move(station, shift);
        behind.move(station, -1 * shift);
        double difference = computed(ahead, observation) - computed(behind, observation);
        if (model_of(observation.kind).dimension == Dimension::angle) difference = wrap_angle(difference);
        CAPTURE(station, axis);
        CHECK(std::abs(difference / (2 * step) - gradient[axis]) < 1e-6 * norm(gradient));
      }
    }
    for (const auto& [parameter, derivative] : row.parameter_terms()) {
      Estimate ahead = estimate;
      const double change = is_angular(network.parameters[parameter].kind) ? 0.01 : 10;  // each enters linearly
      ahead.parameters[parameter] += change;
      CHECK((computed(ahead, observation) - row.computed) / change == Approx(derivative).epsilon(1e-5).margin(1e-12));
    }
  }
}

TEST_CASE("geodesics of any length are within 0.001 mm of GeographicLib's, along and across") {
  const Ellipsoid ellipsoid = *Ellipsoid::named("WGS84");
  const GeographicLib::Geodesic& exact = GeographicLib::Geodesic::WGS84();
  Random random(7);
  for (int trial = 0; trial < 3000; ++trial) {
    const double latitude = 178 * random.uniform() - 89;
    const double longitude = trial % 3 == 0 ? 179.99 : 360 * random.uniform() - 180;
    const double azimuth = 360 * random.uniform();
    const double length = trial % 2 == 0 ? 2e4 * random.uniform() : std::pow(10, 7 * random.uniform());
    Vector3 end{};
    exact.Direct(latitude, longitude, azimuth, length, end[kNorth], end[kEast]);
    const Geodesic line = ellipsoid.geodesic(ellipsoid.frame_at({latitude * kDegree, longitude * kDegree, 0}),
                                             ellipsoid.frame_at(kDegree * end));
    CAPTURE(latitude, azimuth, length);
    REQUIRE(std::abs(line.length - length) < 1e-6);
    REQUIRE(std::abs(wrap_angle(std::atan2(line.start[kEast], line.start[kNorth]) - azimuth * kDegree)) * length <
            1e-6);
  }
}

}  // namespace struve
