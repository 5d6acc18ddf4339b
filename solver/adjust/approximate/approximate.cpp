#include "solver/adjust/approximate/approximate.hpp"

#include <bit>
#include <numeric>

#include "solver/adjust/approximate/plane_placement.hpp"
#include "solver/adjust/approximate/plane_survey.hpp"
#include "solver/adjust/approximate/propagation.hpp"

namespace struve {
namespace {

/// The observations at the stations that lack something, and the series that have such. Those that are switched off,
/// often only for want of a height, may still be good enough to start from.
Evidence gather_evidence(const Job& job, const Selection& selection, std::span<const Axes> missing, Estimate& estimate,
                         bool with_ignored) {
  constexpr Count kBytesOfEach = 130;  // the copy, and its lines from both ends in two forms
  const Network& network = job.network;
  const auto serves = [&](Index index, const Observation& own) {
    return selection.uses(index) ||
           (with_ignored && own.ignored && std::isfinite(own.value) && own.from != own.to && own.from != kNone &&
            (model_of(own.kind).linear || model_of(own.kind).dimension == Dimension::angle || own.value > 0));
  };
  const auto is_near = [&](const Observation& own) {
    bool near = false;
    network.for_stations(own, [&](Index station) { near = near || missing[station] != 0; });
    return near;
  };
  std::vector<bool> near_series(network.series_station.size());
  Count count = 0;
  network.observations.for_each(0, job.observation_count(), [&](Index index, const Observation& own) {
    if (!serves(index, own) || !is_near(own)) return;
    ++count;
    if (own.series != kNone) near_series[own.series] = true;
  });
  job.make_room(kBytesOfEach * count + Count{90} * job.station_count(), "compute approximate coordinates");
  Evidence evidence{job, estimate};
  network.observations.for_each(0, job.observation_count(), [&](Index index, const Observation& own) {
    if (serves(index, own) && (own.series == kNone ? is_near(own) : near_series[own.series]))
      evidence.observations.push_back(own);
  });
  return evidence;
}

/// The part of a series that stands together in the input.
struct Run {
  Index series = kNone;
  float worth = 0;  // its longest sight, or its size
  double turn = 0;
};

}  // namespace

void approximate_coordinates(const Job& job, const Selection& selection, std::span<Axes> missing, Estimate& estimate,
                             bool anywhere) {
  const auto count_missing = [&] {
    Count count = 0;
    for (Index station = 0; station < job.station_count(); ++station)
      count += std::popcount(missing[station] &= static_cast<Axes>(~estimate.known[station]));
    return count;
  };
  // Each method may open the way for another.
  const auto place_all = [&](const Evidence& evidence, bool anchorless) {
    const Propagation propagation(evidence, missing);
    for (Count left = count_missing(), before = 0; left > 0 && left != before;
         before = std::exchange(left, count_missing())) {
      propagation.run(false);
      if (count_missing() > 0) place_on_plane(evidence, missing, false);
      if (!anchorless || count_missing() < left) continue;
      place_on_plane(evidence, missing, true);
      propagation.run(true);
    }
  };
  if (count_missing() == 0) return;
  report(job.options.factor.progress, "approximating");
  place_all(gather_evidence(job, selection, missing, estimate, false), false);
  // Only when all else is stuck does a part without any anchor get an origin.
  if (count_missing() > 0) place_all(gather_evidence(job, selection, missing, estimate, true), anywhere);
}

void orient_series(const Job& job, const Selection& selection, Estimate& estimate, bool by_median) {
  constexpr float kLongSight = 100;  // metres: the usual errors of approximate coordinates do not turn it grossly
  if (estimate.orientations.empty()) return;
  struct Piece {
    LargeVector<Run> runs;
    std::vector<double> turns;  // of the last
    void close() {
      if (!turns.empty())
        runs.back() = {runs.back().series, static_cast<float>(turns.size()), most_central_angle(turns)};
      turns.clear();
    }
  };
  auto pieces = survey_observations<Piece>(job.network, [&](Piece& piece, Index index, const Observation& own) {
    if (own.series == kNone || !selection.uses(index)) return;
    if (piece.runs.empty() || piece.runs.back().series != own.series) {
      piece.close();
      piece.runs.push_back({own.series, -1});
    }
    Run& run = piece.runs.back();
    if (run.worth >= kLongSight) return;
    const Row row = job.row(estimate, own);
    const double turning = norm(row.ends[1].gradient);
    const auto length = static_cast<float>(turning > 0 ? 1 / turning : 0);
    if (by_median) {
      piece.turns.push_back(-row.misclosure);
    } else if (length > run.worth) {
      run = {own.series, length, -row.misclosure};
    }
  });
  LargeVector<Run> best(estimate.orientations.size(), {kNone, -1});
  for (Piece& piece : pieces) {
    piece.close();
    for (const Run& run : std::exchange(piece.runs, {})) {
      if (run.worth > best[run.series].worth) best[run.series] = run;
    }
  }
  for (Index series = 0; series < size_of(best); ++series)
    estimate.orientations[series] = wrap_angle(estimate.orientations[series] + best[series].turn);
}

}  // namespace struve
