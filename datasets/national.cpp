// A national archive: GNSS sessions and terrestrial projects side by side, hung on one solution of the permanent
// stations. docs/generator.md has the proportions.

#include <fmt/core.h>

#include "datasets/field_work.hpp"
#include "datasets/terrain.hpp"
#include "support/disjoint_sets.hpp"

namespace struve {
namespace {

constexpr Index kStationsPerPermanent = 200;
constexpr Index kMostPermanent = 700;
constexpr Index kStationsPerProject = 150;
constexpr Index kProjectsPerDistrict = 4;
constexpr Index kBenchMarksPerLine = 3;
/// Metres. It drops the slivers along the rim of the triangulation.
constexpr double kLongestSide = 15000;

/// The marks are numbered: permanent stations, other stations, reference marks, bench marks.
class Archive {
 public:
  explicit Archive(FieldWork& survey)
      : survey_(survey),
        random_(survey.random),
        stations_(survey.options.stations - survey.options.stations / 3),
        permanent_(std::clamp(stations_ / kStationsPerPermanent, 4, kMostPermanent)),
        scale_(stations_, kNone),
        reference_mark_(stations_, kNone) {}

  void plan() {
    survey_.places = scatter_stations(stations_, permanent_, random_);
    sides_ = triangulate(survey_.places);
    for (Vector3& place : survey_.places) place = 1.5 * place;
    choose_terrestrial_projects();
    place_reference_marks();
    survey_.truth.first_bench_mark = size_of(survey_.places);
    const std::vector<std::pair<Index, Index>> sections = place_bench_marks();
    survey_.add_stations(kAllAxes, true, [](Index /*mark*/) { return false; });
    for (Index mark = 0; mark < size_of(survey_.places); ++mark) survey_.builder.set_geoid(mark, {});

    observe_permanent_solution();
    observe_sessions();
    for (Index station = 0; station < stations_; ++station) {
      if (is_terrestrial(station)) observe_sights(station);
    }
    for (const auto& [from, to] : sections) {
      const double sigma = round_to(3e-4 + 2e-3 * std::sqrt(survey_.length(from, to) / 1000), 1e4);
      survey_.observe({.sigma = sigma, .from = from, .to = to, .kind = Kind::height_difference});
    }
  }

 private:
  [[nodiscard]] bool is_terrestrial(Index station) const { return scale_[station] != kNone; }

  /// Puts the `count` nearest first, in order.
  void sort_by_distance(std::vector<Index>& others, Index station, Index count) const {
    std::ranges::partial_sort(others, others.begin() + count, {},
                              [&](Index other) { return std::pair(survey_.length(station, other), other); });
  }

  /// Nearest first, and at least two.
  [[nodiscard]] std::vector<Index> neighbours(Index station) const {
    std::vector<Index> others(sides_[station].begin(), sides_[station].end());
    sort_by_distance(others, station, size_of(others));
    while (others.size() > 2 && survey_.length(station, others.back()) > kLongestSide) others.pop_back();
    return others;
  }

  /// Cuts the stations into compact parts of equal size, across north and east in turn.
  void cut(std::span<Index> stations, Index parts, int axis, std::vector<std::span<Index>>& projects) const {
    if (parts == 1) return projects.push_back(stations);
    const Count middle = std::ssize(stations) * (parts / 2) / parts;
    std::ranges::nth_element(stations, stations.begin() + middle, {},
                             [&](Index station) { return std::pair(survey_.places[station][axis], station); });
    cut(stations.first(middle), parts / 2, 1 - axis, projects);
    cut(stations.subspan(middle), parts - parts / 2, 1 - axis, projects);
  }

  /// Of each two districts one is terrestrial, and each of its projects has a scale factor.
  void choose_terrestrial_projects() {
    std::vector<Index> stations(stations_);
    std::iota(stations.begin(), stations.end(), 0);
    std::vector<std::span<Index>> projects;
    cut(stations, std::max(2, stations_ / kStationsPerProject), kNorth, projects);
    const Index district = std::clamp(size_of(projects) / 16, 1, kProjectsPerDistrict);
    Index chosen = 0;
    for (Index project = 0; project < size_of(projects); ++project) {
      if (project % (2 * district) == 0) chosen = random_.below(2);
      if (project / district % 2 != chosen) continue;
      const Index scale = survey_.add_scale_factor(fmt::format("k{}", project + 1), round_to(2 * random_.normal(), 10));
      for (const Index station : projects[project]) scale_[station] = scale;
    }
  }

  void place_reference_marks() {
    for (Index station = 0; station < stations_ && size_of(survey_.places) < survey_.options.stations; ++station) {
      if (!is_terrestrial(station) || random_.uniform() > 0.4) continue;
      const double distance = 3 + 27 * random_.uniform();
      const double azimuth = 2 * kPi * random_.uniform();
      const Vector3 step{distance * std::cos(azimuth), distance * std::sin(azimuth), 0.9 * (random_.uniform() - 0.5)};
      reference_mark_[station] = size_of(survey_.places);
      survey_.places.push_back(survey_.places[station] + step);
    }
  }

  /// All the remaining marks, in lines from a station to a neighbour. Returns the sections.
  std::vector<std::pair<Index, Index>> place_bench_marks() {
    LargeVector<Vector3>& places = survey_.places;
    std::vector<std::pair<Index, Index>> sections;
    for (Index station = 0; size_of(places) < survey_.options.stations; ++station) {
      const std::vector<Index> others = neighbours(station);
      const Index end = others[random_.below(size_of(others))];
      Index previous = station;
      for (Index left = std::min(kBenchMarksPerLine, survey_.options.stations - size_of(places)); left > 0; --left) {
        places.push_back(places[previous] + 1.0 / (left + 1) * (places[end] - places[previous]));
        sections.emplace_back(std::exchange(previous, size_of(places) - 1), size_of(places) - 1);
      }
      sections.emplace_back(previous, end);
    }
    return sections;
  }

  /// Gives the last `count` vectors the covariance B ⊗ S, with B from `between(row, column)`. S = 0.8 I + 1.6 u uᵀ
  /// makes up, u, √3 times as uncertain as north and east.
  template <class Between>
  void correlate_vectors(Index count, const Vector3& up, const Between& between) {
    SquareMatrix covariance(3 * count);
    for (Index row = 0; row < 3 * count; ++row) {
      for (Index column = 0; column <= row; ++column) {
        const double shape = (row % 3 == column % 3 ? 0.8 : 0) + 1.6 * up[row % 3] * up[column % 3];
        covariance(row, column) = covariance(column, row) = round_to(shape * between(row / 3, column / 3), 1e14);
      }
    }
    survey_.builder.correlate(survey_.builder.observation_count() - 3 * count, covariance);
  }

  /// Two fifths of the variance is common to all, and nearly as much fades over some hundred kilometres.
  void observe_permanent_solution() {
    for (Index station = 0; station < permanent_; ++station) survey_.observe_vector(station);
    correlate_vectors(permanent_, survey_.up_at(0), [&](Index first, Index second) {
      return square(0.0023) * (first == second ? 1 : 0.4 + 0.37 * std::exp(-survey_.length(first, second) / 4e5));
    });
  }

  /// Baselines from one station. Where they are correlated, that is by the half of the error that arises there.
  void observe_session(Index station, std::span<const Index> targets) {
    const Index together = random_.uniform() < 0.5 ? size_of(targets) : 1;
    for (Index first = 0; first < size_of(targets); first += together) {
      const auto sigma = [&](Index member) {
        return 0.004 + 0.5e-6 * survey_.length(station, targets[first + member]);
      };
      for (const Index target : targets.subspan(first, together)) survey_.observe_vector(station, target);
      correlate_vectors(together, survey_.up_at(station), [&](Index row, Index column) {
        return (row == column ? 1 : 0.5) * sigma(row) * sigma(column);
      });
    }
  }

  void add_nearest_permanent(Index station, std::vector<Index>& targets) const {
    std::vector<Index> permanent(permanent_);
    std::iota(permanent.begin(), permanent.end(), 0);
    sort_by_distance(permanent, station, 3);
    for (const Index other : std::span(permanent).first(3)) {
      if (other != station && std::ranges::count(targets, other) == 0) targets.push_back(other);
    }
  }

  /// A session at every station outside the terrestrial districts, and at one in ten inside. A cluster of sessions that
  /// reaches no permanent station gets one more that does, so every station is determined.
  void observe_sessions() {
    DisjointSets tied(stations_);
    for (Index station = 1; station < permanent_; ++station) tied.join(0, station);
    for (Index station = 0; station < stations_; ++station) {
      if (is_terrestrial(station) && random_.uniform() > 0.1) continue;
      std::vector<Index> targets = neighbours(station);
      targets.resize(std::min(size_of(targets), 2 + random_.below(4)));
      if (random_.uniform() < 1.0 / 3) add_nearest_permanent(station, targets);
      observe_session(station, targets);
      for (const Index target : targets) tied.join(station, target);
    }
    for (Index station = 0; station < stations_; ++station) {
      if (is_terrestrial(station) || tied.find(station) == tied.find(0)) continue;
      std::vector<Index> targets;
      add_nearest_permanent(station, targets);
      observe_session(station, targets);
      tied.join(station, 0);
    }
  }

  /// Rounds of directions, a zenith angle on every sight, and a slope distance from one end of every side.
  void observe_sights(Index station) {
    std::vector<Index> targets = neighbours(station);
    if (reference_mark_[station] != kNone) targets.push_back(reference_mark_[station]);
    const auto sight = [&](Kind kind, Index target, double factor, Index series) {
      const double sigma = factor * std::max(1.5 * kArcSecond, 0.001 / survey_.length(station, target));
      survey_.observe(
          {.sigma = sigma, .from = station, .to = target, .series = series, .kind = kind, .spatial = series != kNone});
    };
    for (int rounds = std::array{1, 1, 2, 4}.at(random_.below(4)); rounds > 0; --rounds) {
      const Index series = survey_.builder.begin_series(station);
      for (const Index target : targets) sight(Kind::direction, target, 1, series);
    }
    for (const Index target : targets) {
      sight(Kind::zenith, target, 2, kNone);
      if (target < station && is_terrestrial(target)) continue;
      const double sigma = round_to(0.002 + 2e-6 * survey_.length(station, target), 1e4);
      survey_.observe({.sigma = sigma, .from = station, .to = target, .kind = Kind::slope_distance},
                      {.scale = target == reference_mark_[station] ? kNone : scale_[station]});
    }
  }

  FieldWork& survey_;
  Random& random_;
  Index stations_;
  Index permanent_;
  Graph sides_;
  std::vector<Index> scale_;  // of each station's project, if that is terrestrial
  std::vector<Index> reference_mark_;
};

}  // namespace

void plan_national(FieldWork& survey) { Archive(survey).plan(); }

}  // namespace struve
