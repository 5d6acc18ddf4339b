#include "datasets/field_work.hpp"

#include <fmt/core.h>

#include <Eigen/Cholesky>

namespace struve {
namespace {

/// In sigmas: from what a test can just be trusted to find, to a wrong target or a slipped digit.
constexpr double kLeastBlunder = 20;
constexpr double kLargestBlunder = 2000;

/// Chooses the given share of the observations, each with the same chance (selection sampling).
std::vector<Blunder> draw_blunders(Index observations, double share, Random& random) {
  std::vector<Blunder> blunders;
  const double wanted = std::round(share * observations);
  for (Index index = 0; size_of(blunders) < wanted; ++index) {
    if (random.uniform() * (observations - index) > wanted - size_of(blunders)) continue;
    const double size = round_to(kLeastBlunder * std::pow(kLargestBlunder / kLeastBlunder, random.uniform()), 10);
    blunders.push_back({index, random.uniform() < 0.5 ? -size : size});
  }
  return blunders;
}

/// A distance cannot be negative, so a blunder that would make it so takes the other sign.
void commit(Blunder& blunder, Observation& observation) {
  const Model& model = model_of(observation.kind);
  if (model.dimension == Dimension::length && !model.linear && observation.value < -blunder.size * observation.sigma)
    blunder.size = -blunder.size;
  observation.value += blunder.size * observation.sigma;
}

}  // namespace

FieldWork::FieldWork(const GeneratorOptions& wanted)
    : options(wanted), random(wanted.seed), blunder_random_(~wanted.seed) {
  builder.begin_source("generated");
  builder.network().title =
      fmt::format("Generated {} network, {} stations, seed {}",
                  kNetworkKinds.at(static_cast<std::size_t>(options.kind)), options.stations, options.seed);
}

Vector3 FieldWork::up_at(Index station) { return builder.network().ellipsoid->frame_at(truth.positions[station]).up(); }

void FieldWork::add_stations(Axes axes, bool on_ellipsoid, const std::function<bool(Index)>& is_fixed) {
  constexpr double kRadius = 6371000;
  builder.set_surface(on_ellipsoid ? Ellipsoid::named("GRS80") : std::nullopt);
  builder.network().angle_unit = on_ellipsoid ? AngleUnit::degrees : AngleUnit::gon;
  truth.axes = axes;
  for (Index station = 0; station < size_of(places); ++station) {
    const auto [north, east, above] = places[station];
    const double height =
        has_axis(axes, kUp) ? round_to(300 + 250 * std::sin(north / 21000) * std::cos(east / 17000) + above, 1e4) : 0;
    const double latitude = 45 + north / kRadius / kDegree;
    const double longitude = 15 + east / (kRadius * std::cos(latitude * kDegree)) / kDegree;
    truth.positions.push_back(
        on_ellipsoid ? Vector3{round_to(latitude, 1e9) * kDegree, round_to(longitude, 1e9) * kDegree, height}
                     : Vector3{round_to(north + 5e6, 1e4), round_to(east + 3e6, 1e4), height});
    builder.add_station(std::to_string(station + 1), truth.positions.back(), axes, is_fixed(station) ? axes : 0);
  }
}

Index FieldWork::add_scale_factor(std::string_view name, double true_ppm) {
  const Index parameter = builder.parameter(name, ParameterKind::scale);
  builder.declare(parameter, Parameter{.kind = ParameterKind::scale});
  truth.parameters.push_back(true_ppm);
  return parameter;
}

void FieldWork::observe(Observation planned, const Detail& detail) {
  planned.value = 1;
  planned.arc_seconds = builder.network().ellipsoid.has_value();
  if (model_of(planned.kind).dimension == Dimension::angle && planned.arc_seconds)
    planned.sigma = round_to(planned.sigma / kArcSecond, 10) * kArcSecond;
  builder.add(planned, detail);
}

void FieldWork::observe_vector(Index from, Index to) {
  for (int component = 0; component < 3; ++component)
    observe({.sigma = NAN, .from = from, .to = to, .kind = kind_after(to == kNone ? Kind::x : Kind::dx, component)});
}

/// Normal errors of unit size, correlated as the group is: independent ones times the Cholesky factor.
std::vector<double> FieldWork::correlated_errors(const CorrelatedGroup& group) {
  Eigen::MatrixXd factor(group.count, group.count);
  for (Index row = 0; row < group.count; ++row) {
    for (Index column = 0; column <= row; ++column)
      factor(row, column) = builder.network().correlation(group, row, column);
  }
  const Eigen::LLT<Eigen::Ref<Eigen::MatrixXd>> in_place(factor);
  std::vector<double> errors(group.count);
  for (Index column = 0; column < group.count; ++column) {
    const double independent = random.normal();
    for (Index row = column; row < group.count; ++row) errors[row] += factor(row, column) * independent;
  }
  return errors;
}

void FieldWork::simulate_values() {
  const Network& network = builder.network();
  Estimate exact(network);
  std::ranges::copy(truth.parameters, exact.parameters.begin());
  for (double& orientation : exact.orientations) orientation = 2 * kPi * random.uniform();
  truth.blunders = draw_blunders(builder.observation_count(), options.blunders, blunder_random_);

  const double unit = whole_unit(network.angle_unit);
  auto blunder = truth.blunders.begin();
  Index index = 0;
  Index next_group = 0;
  Index member = 0;
  std::vector<double> errors;  // of the current group
  Row row;
  builder.amend(0, builder.observation_count(), [&](Observation& own) {
    if (own.correlated && member == size_of(errors)) {
      errors = correlated_errors(network.correlated[next_group++]);
      member = 0;
    }
    const int passes = network.detail(own).scale == kNone ? 1 : 2;  // a scale factor acts on the value
    for (int pass = 0; pass < passes; ++pass) {
      linearize(exact, own, row);
      own.value = row.computed;
    }
    own.value += own.sigma * (own.correlated ? errors[member++] : random.normal());
    if (blunder != truth.blunders.end() && blunder->observation == index) commit(*blunder++, own);
    own.value = model_of(own.kind).dimension == Dimension::length
                    ? round_to(own.value, 1e5)
                    : round_to((wrap_angle(own.value - kPi) + kPi) / unit, 1e6) * unit;
    ++index;
  });
}

void FieldWork::disturb_coordinates() {
  Network& network = builder.network();
  const double offset = options.offset.value_or(options.kind == NetworkKind::national ? 0.2 : 0.1);
  Estimate start(network);
  for (Index index = 0; index < size_of(network.stations); ++index) {
    Station& station = network.stations[index];
    if (station.fixed != 0) continue;
    start.move(index, offset * Vector3{random.normal(), random.normal(), random.normal()});
    if (!options.coordinates) station.known = 0;
    for (int axis = 0; axis < 3; ++axis) {
      const double value = has_axis(station.known, axis) ? start.position(index)[axis] : 0;
      station.given[axis] =
          network.ellipsoid && axis != kUp ? round_to(value / kDegree, 1e8) * kDegree : round_to(value, 1e3);
    }
  }
}

GeneratedNetwork FieldWork::finish() {
  simulate_values();
  disturb_coordinates();
  truth.network = builder.finish();
  return std::move(truth);
}

}  // namespace struve
