#include "solver/adjust/start.hpp"

#include <fmt/core.h>

#include "solver/adjust/approximate/approximate.hpp"
#include "solver/adjust/cancellation.hpp"
#include "struve/errors.hpp"
#include "support/parallel.hpp"

namespace struve {
namespace {

/// Radians, or a share of the length.
constexpr double kGross = 0.03;

bool is_gross(const Observation& observation, double misclosure) {
  const Model& model = model_of(observation.kind);
  if (std::abs(misclosure) < 30 * observation.sigma || model.linear) return false;
  return std::abs(misclosure) > kGross * (model.dimension == Dimension::angle ? 1 : observation.value);
}

struct Grossness {
  std::vector<Index> observations;
  std::vector<Index> suspects;  // stations that are free to be placed anew
};

Grossness survey_gross(Problem& problem) {
  const Network& network = problem.network;
  orient_series(problem, true);
  LargeVector<bool> gross(problem.observation_count());
  parallel_for(problem.observation_count(), [&](Index index) {
    gross[index] = problem.uses(index) && is_gross(network.observations[index], problem.row(index).misclosure);
  });
  Grossness result;
  LargeVector<Index> balance(problem.station_count());  // not negative if two fifths of a station's are gross
  std::vector<bool> touched(problem.station_count());
  for (Index index = 0; index < problem.observation_count(); ++index) {
    if (!problem.uses(index) || model_of(network.observations[index].kind).linear) continue;
    if (gross[index]) result.observations.push_back(index);
    network.for_stations(network.observations[index], [&](Index station) {
      balance[station] += gross[index] ? 3 : -2;
      touched[station] = true;
    });
  }
  result.suspects = problem.stations_where([&](Index station) {
    return touched[station] && balance[station] >= 0 && (network.stations[station].fixed & kHorizontal) == 0;
  });
  return result;
}

/// Keeps the new places only if they leave fewer gross misclosures.
bool place_anew(Problem& problem, const std::vector<Index>& stations, Grossness& grossness) {
  const Estimate before = problem.estimate;
  const std::size_t warnings = problem.recorder.warnings.size();
  for (const Index station : stations) problem.estimate.known[station] &= kVertical;
  approximate_coordinates(problem);
  problem.recorder.warnings.resize(warnings);
  problem.estimate.known = before.known;
  Grossness after = survey_gross(problem);
  if (after.observations.size() >= grossness.observations.size()) {
    problem.estimate = before;
    return false;
  }
  grossness = std::move(after);
  return true;
}

/// All stations that may move. A free network keeps two, so that it stays where it is.
std::vector<Index> all_movable(const Problem& problem, const std::vector<Index>& suspects) {
  const auto is_fixed = [&](Index station) { return (problem.network.stations[station].fixed & kHorizontal) != 0; };
  std::vector<Index> movable = problem.stations_where([&](Index station) { return !is_fixed(station); });
  if (problem.station_count() - size_of(movable) >= 2) return movable;
  std::vector<Index> sound;
  std::ranges::set_difference(movable, suspects, std::back_inserter(sound));
  if (sound.empty()) sound = movable;
  std::erase_if(movable, [&](Index station) { return station == sound.front() || station == sound.back(); });
  return movable;
}

void reject_lone(Problem& problem, const Grossness& grossness) {
  for (const Index index : grossness.observations) {
    const Observation& observation = problem.network.observations[index];
    bool lone = true;
    problem.network.for_stations(
        observation, [&](Index station) { lone &= !std::ranges::binary_search(grossness.suspects, station); });
    const Row row = problem.row(index);
    const double offset = linear_offset(row, observation, row.misclosure);
    const bool beyond = std::abs(offset) > problem.tolerance_for(observation);
    if (!lone || !(beyond || problem.options.reject_outliers)) continue;
    problem.status[index] = ObservationStatus::rejected;
    problem.rejections.push_back(
        beyond ? Rejection{index, Rejection::Reason::tolerance, offset}
               : Rejection{index, Rejection::Reason::outlier, -row.misclosure / observation.sigma});
  }
}

/// Computed coordinates become the given ones: a free datum and a buffer matrix both refer to those.
void keep_approximations(Problem& problem) {
  parallel_for(problem.station_count(), [&](Index station) {
    Station& own = problem.network.stations[station];
    for (int axis = 0; axis < 3; ++axis) {
      if (!has_axis(own.known, axis)) own.given[axis] = problem.estimate.position(station)[axis];
    }
    problem.fate[station].computed = ((own.known ^ problem.estimate.known[station]) & kHorizontal) != 0;
    own.known = problem.estimate.known[station];
  });
}

void take_computed_values(Problem& problem) {
  parallel_for(problem.observation_count(), [&](Index index) {
    Observation& observation = problem.network.observations[index];
    observation.value = 0;
    // Twice, because a scale factor acts on the observed value.
    for (int pass = 0; pass < 2 && problem.uses(index); ++pass) observation.value = problem.row(index).computed;
  });
}

}  // namespace

double linear_offset(const Row& row, const Observation& observation, double misclosure) {
  if (row.end_count == 0) return 0;
  if (model_of(observation.kind).dimension == Dimension::length) return misclosure;
  return misclosure / (norm(row.ends[std::min<std::size_t>(1, row.end_count - 1)].gradient) + 1e-30);
}

void prepare_start(Problem& problem) {
  if (problem.network.observations.empty() && problem.network.contributions.empty())
    throw InputError("the input holds no observations");
  cancel_underobserved(problem);
  LargeVector<Axes> missing = problem.options.design ? problem.observed_axes() : approximate_coordinates(problem);
  const std::vector<Index> unplaced = problem.stations_where([&](Index station) {
    if (problem.options.design) missing[station] &= kHorizontal & ~problem.estimate.known[station];
    return missing[station] != 0;
  });
  if (!unplaced.empty()) {
    for (const Index station : unplaced) problem.fate[station].unplaced = true;
    cancel_observations(problem, missing);
    cancel_underobserved(problem);
  }
  if (problem.network.contributions.empty() && std::ranges::count(problem.status, ObservationStatus::used) == 0) {
    const auto cancelled = problem.stations_where([&](Index station) { return problem.fate[station].cancelled; });
    const NameTable& names = problem.network.station_names;
    throw UnsolvableError(fmt::format(
        "no observation is left to adjust{}{}",
        unplaced.empty() ? "" : "; no approximate coordinates could be found for " + list_names(names, unplaced),
        cancelled.empty() ? "" : "; too few observations determine " + list_names(names, cancelled)));
  }
  keep_approximations(problem);
  if (problem.options.design) take_computed_values(problem);
  const PhaseTimer timer(problem.recorder, Phase::approximate);
  orient_series(problem, false);
}

bool repair_start(Problem& problem, std::span<const float> misclosures) {
  if (std::exchange(problem.start_repaired, true)) return false;
  const auto any_gross = [&](Index first, Index last) {
    for (Index index = first; index < last; ++index) {
      if (std::abs(misclosures[index]) < 30) continue;
      const Observation& observation = problem.network.observations[index];
      if (is_gross(observation, misclosures[index] * observation.sigma)) return 1;
    }
    return 0;
  };
  if (std::ranges::count(parallel_pieces(problem.observation_count(), 1 << 16, any_gross), 1) == 0) return false;

  Grossness grossness = survey_gross(problem);
  std::vector<Index> suspects = grossness.suspects;
  bool placed = !suspects.empty() && place_anew(problem, suspects, grossness);
  if (!problem.in_block &&
      (!grossness.suspects.empty() || size_of(grossness.observations) > problem.observation_count() / 50)) {
    const std::vector<Index> movable = all_movable(problem, suspects);
    // If all of them were computed, a second try would only repeat the first.
    if (!std::ranges::all_of(movable, [&](Index station) { return problem.fate[station].computed; }))
      placed |= place_anew(problem, movable, grossness);
  }
  std::erase_if(suspects, [&](Index station) { return problem.fate[station].computed; });
  if (placed && !suspects.empty()) {
    problem.recorder.warnings.push_back(
        fmt::format("{} placed anew, for starting far from where the observations put them: {}",
                    counted(size_of(suspects), "station"), list_names(problem.network.station_names, suspects)));
  }
  if (!problem.in_block) reject_lone(problem, grossness);
  return true;
}

}  // namespace struve
