#include "datasets/generator.hpp"

#include "datasets/field_work.hpp"
#include "datasets/terrain.hpp"

namespace struve {
namespace {

constexpr Index kStationsPerFirstOrder = 400;
constexpr double kDirectionSigma = 5 * kCentesimalSecond;

/// The plans of the kinds that use one technique throughout.
class UniformSurvey : public FieldWork {
 public:
  using FieldWork::FieldWork;

  void plan() {
    if (options.kind == NetworkKind::traverse) {
      plan_traverse();
    } else if (options.kind == NetworkKind::levelling) {
      plan_levelling();
    } else if (options.kind == NetworkKind::gnss || options.kind == NetworkKind::hubs) {
      plan_baselines(options.kind == NetworkKind::gnss ? first_order_count() : 4);
    } else {
      plan_triangulation();
    }
  }

 private:
  [[nodiscard]] Index first_order_count() const { return std::max(4, options.stations / kStationsPerFirstOrder); }
  [[nodiscard]] bool is_control(Index station) const { return station < std::max(3, options.stations / 10000); }

  void observe_line(Kind kind, Index from, Index to, double sigma, Index series = kNone, const Detail& detail = {}) {
    observe({.sigma = sigma, .from = from, .to = to, .series = series, .kind = kind}, detail);
  }
  void observe_series(Index station, std::span<const Index> targets, double sigma) {
    const Index series = builder.begin_series(station);
    for (const Index target : targets) observe_line(Kind::direction, station, target, sigma, series);
  }
  void observe_distance(Index from, Index to, Index scale) {
    observe_line(Kind::distance, from, to, round_to(0.003 + 2e-6 * length(from, to), 1e4), kNone, {.scale = scale});
  }

  void plan_triangulation() {
    const Index first_order = first_order_count();
    places = scatter_stations(options.stations, first_order, random);
    add_stations(kHorizontal, options.kind == NetworkKind::ellipsoid,
                 [&](Index station) { return is_control(station); });
    add_scale_factor("geodimeter", 3);
    add_scale_factor("tellurometer", -2);
    for (const Index count : {options.stations, first_order}) {
      const Graph sides = triangulate(places.slice(0, count));
      for (Index station = 0; station < count; ++station) {
        observe_series(station, sides[station], count == first_order ? 0.4 * kDirectionSigma : kDirectionSigma);
        for (const Index other : sides[station]) {
          if (other > station && random.uniform() < 0.5) observe_distance(station, other, random.below(2));
        }
        if (count == first_order && station % 5 == 0)
          observe_line(Kind::azimuth, station, sides[station].front(), kDirectionSigma);
      }
    }
  }

  void plan_traverse() {
    const Index count = options.stations;
    for (Vector3 place{}; size_of(places) < count; place[kEast] += 200 + 400 * random.uniform()) {
      places.push_back(place + Vector3{3000 * std::sin(place[kEast] / 9000) + 300 * random.uniform(), 0, 0});
    }
    add_stations(kHorizontal, false, [&](Index station) { return station % 1000 == 0 || station == count - 1; });
    for (Index station = 0; station < count; ++station) {
      std::vector<Index> targets{station - 2, station - 1, station + 1, station + 2};
      std::erase_if(targets, [&](Index target) { return target < 0 || target >= count; });
      observe_series(station, targets, kDirectionSigma);
      for (const Index target : targets) {
        if (target > station) observe_distance(station, target, kNone);
      }
      if (station % 5 == 4) observe_line(Kind::azimuth, station, station - 1, 2 * kDirectionSigma);
    }
  }

  /// Lines of bench marks along the sides of a triangulation of nodal points.
  void plan_levelling() {
    const Index nodes = std::max(4, options.stations / 30);
    places = scatter_stations(nodes, nodes, random);
    const Graph sides = triangulate(places);
    for (Vector3& place : places) place = 6 * place;
    std::vector<std::pair<Index, Index>> sections;
    Index lines_left = size_of(sides.items) / 2;
    for (Index node = 0; node < nodes; ++node) {
      for (const Index other : sides[node]) {
        if (other < node) continue;
        Index previous = node;
        for (Index marks = (options.stations - size_of(places)) / lines_left--; marks > 0; --marks) {
          places.push_back(places[previous] + 1.0 / (marks + 1) * (places[other] - places[previous]));
          sections.emplace_back(std::exchange(previous, size_of(places) - 1), size_of(places) - 1);
        }
        sections.emplace_back(previous, other);
      }
    }
    add_stations(kVertical, false, [&](Index station) { return is_control(station); });
    for (const auto& [from, to] : sections)
      observe_line(Kind::height_difference, from, to, round_to(1e-4 + 1e-3 * std::sqrt(length(from, to) / 1000), 1e5));
  }

  /// Up is twice as uncertain as north and east.
  void observe_baseline(Index from, Index to) {
    const Vector3 up = up_at(to);
    const double variance = square(0.003 + 0.5e-6 * length(from, to));
    const Index first = builder.observation_count();
    observe_vector(from, to);
    SquareMatrix covariance(3);
    for (int row = 0; row < 3; ++row) {
      for (int column = 0; column <= row; ++column) {
        covariance(row, column) = covariance(column, row) =
            round_to(variance * ((row == column ? 1 : 0) + 3 * up[row] * up[column]), 1e10);
      }
    }
    builder.correlate(first, covariance);
  }

  /// Each station is tied to its nearest reference station, and to its neighbours along half the sides.
  void plan_baselines(Index references) {
    places = scatter_stations(options.stations, references, random);
    add_stations(kAllAxes, true, [&](Index station) { return station < references && is_control(station); });
    const Graph backbone = triangulate(places.slice(0, references));
    const Graph sides = triangulate(places);
    for (Index station = 0; station < options.stations; ++station) {
      Index nearest = station < references ? station : 0;
      for (Index previous = kNone; previous != nearest;) {  // a greedy walk on a Delaunay graph ends at the nearest
        for (const Index other : backbone[previous = nearest])
          nearest = length(station, other) < length(station, nearest) ? other : nearest;
      }
      if (nearest != station) observe_baseline(nearest, station);
      for (const Index other : station < references ? backbone[station] : sides[station]) {
        if (other > station && (station < references || random.uniform() < 0.5)) observe_baseline(station, other);
      }
    }
  }
};

}  // namespace

GeneratedNetwork generate_network(const GeneratorOptions& options) {
  if (options.stations < 8) throw InputError("a generated network has at least 8 stations");
  if (!(options.blunders >= 0 && options.blunders <= 1)) throw InputError("the share of blunders is from 0 to 1");
  if (options.kind == NetworkKind::national) {
    FieldWork survey(options);
    plan_national(survey);
    return survey.finish();
  }
  UniformSurvey survey(options);
  survey.plan();
  return survey.finish();
}

}  // namespace struve
