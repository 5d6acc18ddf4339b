#include "datasets/generator.hpp"

#include <fmt/core.h>

#include "datasets/terrain.hpp"
#include "solver/network/network_builder.hpp"

namespace struve {
namespace {

constexpr Index kStationsPerFirstOrder = 400;
constexpr double kDirectionSigma = 5 * kCentesimalSecond;

double round_to(double value, double steps_per_unit) { return std::round(value * steps_per_unit) / steps_per_unit; }

/// Lays out the stations at their true places, plans the observations, and then simulates their values.
class Survey {
 public:
  explicit Survey(const GeneratorOptions& options) : options_(options), random_(options.seed) {
    builder_.begin_source("generated");
    builder_.network().title =
        fmt::format("Generated {} network, {} stations, seed {}",
                    kNetworkKinds.at(static_cast<std::size_t>(options.kind)), options.stations, options.seed);
  }

  GeneratedNetwork run() {
    if (options_.kind == NetworkKind::traverse) {
      plan_traverse();
    } else if (options_.kind == NetworkKind::levelling) {
      plan_levelling();
    } else if (options_.kind == NetworkKind::gnss || options_.kind == NetworkKind::hubs) {
      plan_baselines(options_.kind == NetworkKind::gnss ? first_order_count() : 4);
    } else {
      plan_triangulation();
    }
    result_.network = builder_.finish();
    simulate_values();
    disturb_coordinates();
    return std::move(result_);
  }

 private:
  [[nodiscard]] Index first_order_count() const { return std::max(4, options_.stations / kStationsPerFirstOrder); }
  [[nodiscard]] double length(Index from, Index to) const { return norm(places_[from] - places_[to]); }
  [[nodiscard]] bool is_control(Index station) const { return station < std::max(3, options_.stations / 10000); }

  /// Heights follow a smooth landscape. On the ellipsoid the map is sinusoidal about 45° N, 15° E.
  void add_stations(Axes axes, bool on_ellipsoid, const std::function<bool(Index)>& is_fixed) {
    constexpr double kRadius = 6371000;
    builder_.set_surface(on_ellipsoid ? Ellipsoid::named("GRS80") : std::nullopt);
    builder_.network().angle_unit = on_ellipsoid ? AngleUnit::degrees : AngleUnit::gon;
    result_.axes = axes;
    for (Index station = 0; station < size_of(places_); ++station) {
      const auto [north, east, level] = places_[station];
      const double height =
          has_axis(axes, kUp) ? round_to(300 + 250 * std::sin(north / 21000) * std::cos(east / 17000), 1e4) : level;
      const double latitude = 45 + north / kRadius / kDegree;
      const double longitude = 15 + east / (kRadius * std::cos(latitude * kDegree)) / kDegree;
      result_.positions.push_back(
          on_ellipsoid ? Vector3{round_to(latitude, 1e9) * kDegree, round_to(longitude, 1e9) * kDegree, height}
                       : Vector3{round_to(north + 5e6, 1e4), round_to(east + 3e6, 1e4), height});
      builder_.add_station(std::to_string(station + 1), result_.positions.back(), axes, is_fixed(station) ? axes : 0);
    }
  }

  Index observe(Kind kind, Index from, Index to, double sigma, Index series = kNone, const Detail& detail = {}) {
    const bool arc_seconds = builder_.network().ellipsoid.has_value();
    if (model_of(kind).dimension == Dimension::angle && arc_seconds)
      sigma = round_to(sigma / kArcSecond, 10) * kArcSecond;
    return builder_.add({.value = 1,
                         .sigma = sigma,
                         .from = from,
                         .to = to,
                         .series = series,
                         .kind = kind,
                         .arc_seconds = arc_seconds},
                        detail);
  }
  void observe_series(Index station, std::span<const Index> targets, double sigma) {
    const Index series = builder_.begin_series(station);
    for (const Index target : targets) observe(Kind::direction, station, target, sigma, series);
  }
  void observe_distance(Index from, Index to, Index scale) {
    observe(Kind::distance, from, to, round_to(0.003 + 2e-6 * length(from, to), 1e4), kNone, {.scale = scale});
  }

  void plan_triangulation() {
    const Index first_order = first_order_count();
    places_ = scatter_stations(options_.stations, first_order, random_);
    add_stations(kHorizontal, options_.kind == NetworkKind::ellipsoid,
                 [&](Index station) { return is_control(station); });
    for (const auto& [name, ppm] : {std::pair("geodimeter", 3.0), std::pair("tellurometer", -2.0)}) {
      builder_.declare(builder_.parameter(name, ParameterKind::scale), Parameter{.kind = ParameterKind::scale});
      result_.parameters.push_back(ppm);
    }
    for (const Index count : {options_.stations, first_order}) {
      const Graph sides = triangulate(places_.slice(0, count));
      for (Index station = 0; station < count; ++station) {
        observe_series(station, sides[station], count == first_order ? 0.4 * kDirectionSigma : kDirectionSigma);
        for (const Index other : sides[station]) {
          if (other > station && random_.uniform() < 0.5) observe_distance(station, other, random_.below(2));
        }
        if (count == first_order && station % 5 == 0)
          observe(Kind::azimuth, station, sides[station].front(), kDirectionSigma);
      }
    }
  }

  void plan_traverse() {
    const Index count = options_.stations;
    for (Vector3 place{}; size_of(places_) < count; place[kEast] += 200 + 400 * random_.uniform()) {
      places_.push_back(place + Vector3{3000 * std::sin(place[kEast] / 9000) + 300 * random_.uniform(), 0, 0});
    }
    add_stations(kHorizontal, false, [&](Index station) { return station % 1000 == 0 || station == count - 1; });
    for (Index station = 0; station < count; ++station) {
      std::vector<Index> targets{station - 2, station - 1, station + 1, station + 2};
      std::erase_if(targets, [&](Index target) { return target < 0 || target >= count; });
      observe_series(station, targets, kDirectionSigma);
      for (const Index target : targets) {
        if (target > station) observe_distance(station, target, kNone);
      }
      if (station % 5 == 4) observe(Kind::azimuth, station, station - 1, 2 * kDirectionSigma);
    }
  }

  /// Lines of bench marks along the sides of a triangulation of nodal points.
  void plan_levelling() {
    const Index nodes = std::max(4, options_.stations / 30);
    places_ = scatter_stations(nodes, nodes, random_);
    const Graph sides = triangulate(places_);
    for (Vector3& place : places_) place = 6 * place;
    std::vector<std::pair<Index, Index>> sections;
    Index lines_left = size_of(sides.items) / 2;
    for (Index node = 0; node < nodes; ++node) {
      for (const Index other : sides[node]) {
        if (other < node) continue;
        Index previous = node;
        for (Index marks = (options_.stations - size_of(places_)) / lines_left--; marks > 0; --marks) {
          places_.push_back(places_[previous] + 1.0 / (marks + 1) * (places_[other] - places_[previous]));
          sections.emplace_back(std::exchange(previous, size_of(places_) - 1), size_of(places_) - 1);
        }
        sections.emplace_back(previous, other);
      }
    }
    add_stations(kVertical, false, [&](Index station) { return is_control(station); });
    for (const auto& [from, to] : sections)
      observe(Kind::height_difference, from, to, round_to(1e-4 + 1e-3 * std::sqrt(length(from, to) / 1000), 1e5));
  }

  /// Up is twice as uncertain as north and east.
  void observe_baseline(Index from, Index to) {
    const Vector3 up = builder_.network().ellipsoid->frame_at(result_.positions[to]).up();
    const double variance = square(0.003 + 0.5e-6 * length(from, to));
    const Index first = builder_.observation_count();
    SquareMatrix covariance(3);
    for (int row = 0; row < 3; ++row) {
      observe(kind_after(Kind::dx, row), from, to, NAN);
      for (int column = 0; column <= row; ++column) {
        covariance(row, column) = covariance(column, row) =
            round_to(variance * ((row == column ? 1 : 0) + 3 * up[row] * up[column]), 1e10);
      }
    }
    builder_.correlate(first, covariance);
  }

  /// Each station is tied to its nearest reference station, and to its neighbours along half the sides.
  void plan_baselines(Index references) {
    places_ = scatter_stations(options_.stations, references, random_);
    add_stations(kAllAxes, true, [&](Index station) { return station < references && is_control(station); });
    const Graph backbone = triangulate(places_.slice(0, references));
    const Graph sides = triangulate(places_);
    for (Index station = 0; station < options_.stations; ++station) {
      Index nearest = station < references ? station : 0;
      for (Index previous = kNone; previous != nearest;) {  // a greedy walk on a Delaunay graph ends at the nearest
        for (const Index other : backbone[previous = nearest])
          nearest = length(station, other) < length(station, nearest) ? other : nearest;
      }
      if (nearest != station) observe_baseline(nearest, station);
      for (const Index other : station < references ? backbone[station] : sides[station]) {
        if (other > station && (station < references || random_.uniform() < 0.5)) observe_baseline(station, other);
      }
    }
  }

  /// Normal errors of unit size, correlated as the observations are: the Cholesky factor of a baseline's correlations.
  Vector3 baseline_errors(const CorrelatedGroup& group) {
    const auto correlation = [&](int row, int column) { return result_.network.correlation(group, row, column); };
    const Vector3 independent{random_.normal(), random_.normal(), random_.normal()};
    const Vector3 second{correlation(1, 0), std::sqrt(1 - square(correlation(1, 0))), 0};
    Vector3 third{correlation(2, 0), (correlation(2, 1) - correlation(2, 0) * second[0]) / second[1], 0};
    third[2] = std::sqrt(1 - dot(third, third));
    return {independent[0], dot(second, independent), dot(third, independent)};
  }

  void simulate_values() {
    Network& network = result_.network;
    Estimate truth(network);
    std::ranges::copy(result_.parameters, truth.parameters.begin());
    for (double& orientation : truth.orientations) orientation = 2 * kPi * random_.uniform();
    Vector3 errors{};
    Row row;
    for (Index index = 0; index < size_of(network.observations); ++index) {
      Observation& own = network.observations[index];
      if (own.kind == Kind::dx) errors = baseline_errors(network.correlated[index / 3]);
      for (int pass = own.kind == Kind::distance ? 0 : 1; pass < 2; ++pass) {  // a scale factor acts on the value
        linearize(truth, own, row);
        own.value = row.computed;
      }
      own.value += own.sigma * (own.correlated ? errors[component_of(own.kind)] : random_.normal());
      const double unit = whole_unit(network.angle_unit);
      own.value = model_of(own.kind).dimension == Dimension::length
                      ? round_to(own.value, 1e5)
                      : round_to((wrap_angle(own.value - kPi) + kPi) / unit, 1e6) * unit;
    }
  }

  void disturb_coordinates() {
    Network& network = result_.network;
    Estimate start(network);
    for (Index index = 0; index < size_of(network.stations); ++index) {
      Station& station = network.stations[index];
      if (station.fixed != 0) continue;
      start.move(index, options_.offset * Vector3{random_.normal(), random_.normal(), random_.normal()});
      if (!options_.coordinates) station.known = 0;
      for (int axis = 0; axis < 3; ++axis) {
        const double value = has_axis(station.known, axis) ? start.position(index)[axis] : 0;
        station.given[axis] =
            network.ellipsoid && axis != kUp ? round_to(value / kDegree, 1e8) * kDegree : round_to(value, 1e3);
      }
    }
  }

  GeneratorOptions options_;
  Random random_;
  NetworkBuilder builder_;
  LargeVector<Vector3> places_;  // metres on a flat map
  GeneratedNetwork result_;
};

}  // namespace

GeneratedNetwork generate_network(const GeneratorOptions& options) {
  if (options.stations < 8) throw InputError("a generated network has at least 8 stations");
  return Survey(options).run();
}

}  // namespace struve
