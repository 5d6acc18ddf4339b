#include "solver/adjust/approximate/approximate.hpp"

#include <bit>

#include "solver/adjust/approximate/plane_placement.hpp"
#include "solver/adjust/approximate/plane_survey.hpp"
#include "solver/adjust/approximate/propagation.hpp"
#include "support/parallel.hpp"

namespace struve {
namespace {

/// Lengths that are switched off, often only for want of a height, are still good enough to start from.
void place_with_ignored_lengths(Problem& problem, std::span<const Axes> missing) {
  std::vector<Index> borrowed;
  for (Index index = 0; index < problem.observation_count(); ++index) {
    const Observation& own = problem.network.observations[index];
    const bool is_length = own.kind == Kind::distance || own.kind == Kind::slope_distance;
    if (own.ignored && is_length && own.value > 0 && own.from != own.to) borrowed.push_back(index);
  }
  for (const Index index : borrowed) problem.status[index] = ObservationStatus::used;
  if (!borrowed.empty()) place_on_plane(problem, missing, false);
  for (const Index index : borrowed) problem.status[index] = ObservationStatus::ignored;
}

}  // namespace

LargeVector<Axes> approximate_coordinates(Problem& problem) {
  const PhaseTimer timer(problem.recorder, Phase::approximate);
  LargeVector<Axes> missing = problem.observed_axes();
  const auto count_missing = [&] {
    Count count = 0;
    for (Index station = 0; station < problem.station_count(); ++station) {
      missing[station] &= static_cast<Axes>(~problem.estimate.known[station]);
      count += std::popcount(missing[station]);
    }
    return count;
  };
  Count left = count_missing();
  if (left == 0) return missing;

  report(problem.options.factor.progress, "approximating");
  const Propagation propagation(problem, missing);
  // Each method may open the way for another. Only when all are stuck does a part without any anchor get an origin.
  for (bool anchorless = false; left > 0;) {
    propagation.run(false);
    if (count_missing() > 0) place_on_plane(problem, missing, anchorless);
    if (count_missing() == left) place_with_ignored_lengths(problem, missing);
    propagation.run(anchorless);
    const bool stuck = std::exchange(left, count_missing()) == left;
    if (stuck && anchorless) break;
    anchorless = stuck;
  }
  return missing;
}

void orient_series(Problem& problem, bool by_median) {
  const Network& network = problem.network;
  LargeVector<double>& orientations = problem.estimate.orientations;
  const Lists<Index> directions = gather_lists<Index>(size_of(orientations), [&](const auto& add) {
    Index previous = kNone;
    for (Index index = 0; index < problem.observation_count(); ++index) {
      const Index series = network.observations[index].series;
      if (series != kNone && problem.uses(index) && (std::exchange(previous, series) != series || by_median))
        add(series, index);
    }
  });
  parallel_ranges(size_of(orientations), 8192, [&](Index first, Index last) {
    std::vector<double> turns;
    for (Index series = first; series < last; ++series) {
      turns.clear();
      for (const Index index : directions[series]) turns.push_back(-problem.row(index).misclosure);
      if (!turns.empty()) orientations[series] = wrap_angle(orientations[series] + most_central_angle(turns));
    }
  });
}

}  // namespace struve
