#include "solver/adjust/start.hpp"

#include <fmt/core.h>

#include "solver/adjust/approximate/approximate.hpp"
#include "solver/adjust/assembly.hpp"
#include "struve/errors.hpp"

namespace struve {
namespace {

struct Grossness {
  std::vector<Index> observations;
  std::vector<Index> suspects;  // stations that are free to be placed anew
  double share = 0;
};

Grossness survey_gross(const Job& job, const Selection& selection, const Estimate& estimate, double share) {
  constexpr Index kSoundForEachGross = 3;  // a station with no more is suspect
  const Network& network = job.network;
  const auto is_curved = [&](Index index, const Observation& own) {
    return selection.uses(index) && !model_of(own.kind).linear;
  };
  Grossness result{.share = share};
  for (const auto& found :
       survey_observations<std::vector<Index>>(network, [&](auto&gross, Index index, const Observation&own) {
         if (is_curved(index, own) && is_gross(estimate, own, job.row(estimate, own).misclosure, share))
           gross.push_back(index);
       })) {
    result.observations.insert(result.observations.end(), found.begin(), found.end());
  }
  if (result.observations.empty()) return result;
  LargeVector<Index> balance(job.station_count(), kNone);
  auto next = result.observations.begin();
  network.observations.for_each(0, job.observation_count(), [&](Index index, const Observation& own) {
    if (!is_curved(index, own)) return;
    const bool gross = next != result.observations.end() && *next == index;
    next += gross ? 1 : 0;
    network.for_stations(own, [&](Index station) { balance[station] += gross ? 2 * kSoundForEachGross + 1 : -2; });
  });
  result.suspects = job.stations_where([&](Index station) {
    return balance[station] >= 0 && (selection.fixed_axes(network.stations[station]) & kHorizontal) == 0;
  });
  return result;
}

/// Keeps the new places only if they leave fewer gross misclosures.
bool place_anew(const Job& job, const Selection& selection, std::span<const Index> stations, Estimate& estimate,
                Grossness& grossness) {
  job.make_room(Count{80} * job.station_count(), "place stations anew");
  Recorder unheard;
  Estimate trial = estimate;
  LargeVector<Axes> wanted(job.station_count());
  for (const Index station : stations) {
    wanted[station] = trial.known[station] & kHorizontal;
    trial.known[station] &= kVertical;
  }
  approximate_coordinates({job.network, job.options, unheard}, selection, wanted, trial, false);
  trial.known = estimate.known;
  orient_series(job, selection, trial, true);
  Grossness after = survey_gross(job, selection, trial, grossness.share);
  if (after.observations.size() >= grossness.observations.size()) return false;
  estimate = std::move(trial);
  grossness = std::move(after);
  return true;
}

/// All stations that may move. A free network keeps two, so that it stays where it is.
std::vector<Index> all_movable(const Job& job, const std::vector<Index>& suspects) {
  std::vector<Index> movable =
      job.stations_where([&](Index station) { return (job.network.stations[station].fixed & kHorizontal) == 0; });
  if (job.station_count() - size_of(movable) >= 2) return movable;
  std::vector<Index> sound;
  std::ranges::set_difference(movable, suspects, std::back_inserter(sound));
  if (sound.empty()) sound = movable;
  std::erase_if(movable, [&](Index station) { return station == sound.front() || station == sound.back(); });
  return movable;
}

[[noreturn]] void refuse_empty(const Job& job, const Selection& selection, std::span<const Index> unplaced) {
  const auto cancelled = job.stations_where([&](Index station) { return selection.fate[station].cancelled; });
  const NameTable& names = job.network.station_names;
  const char* hint = job.options.design ? "; --design needs approximate coordinates, and there are none for "
                                        : "; no approximate coordinates could be found for ";
  throw UnsolvableError(
      fmt::format("no observation is left to adjust{}{}", unplaced.empty() ? "" : hint + list_names(names, unplaced),
                  cancelled.empty() ? "" : "; too few observations determine " + list_names(names, cancelled)));
}

}  // namespace

double linear_offset(const Row& row, const Observation& observation, double misclosure) {
  if (row.end_count == 0) return 0;
  if (model_of(observation.kind).dimension == Dimension::length) return misclosure;
  return misclosure / (norm(row.ends[std::min<std::size_t>(1, row.end_count - 1)].gradient) + 1e-30);
}

Start prepare_start(const Job& job, Roles roles, Estimate estimate) {
  const Network& network = job.network;
  if (network.observations.empty() && network.contributions.empty())
    throw InputError("the input holds no observations");
  const PhaseTimer timer(job.recorder, Phase::approximate);
  job.make_room(job.observation_count() + Count{16} * job.station_count(), "start the adjustment");
  Selection selection(job, roles);
  Census census = cancel_underobserved(job, selection);

  LargeVector<Axes> missing(job.station_count());
  for (Index station = 0; station < job.station_count(); ++station) {
    missing[station] =
        census.observed(station) & ~estimate.known[station] & (job.options.design ? kHorizontal : kAllAxes);
  }
  if (!job.options.design) approximate_coordinates(job, selection, missing, estimate, true);
  const std::vector<Index> unplaced = job.stations_where([&](Index station) { return missing[station] != 0; });
  if (!unplaced.empty()) {
    for (const Index station : unplaced) selection.fate[station].unplaced = true;
    cancel_observations(job, selection, missing);
    census = cancel_underobserved(job, selection);
  }
  if (network.contributions.empty() && census.observations == 0) refuse_empty(job, selection, unplaced);

  bool any_computed = false;
  for (Index station = 0; station < job.station_count(); ++station) {
    const unsigned computed = network.stations[station].known ^ estimate.known[station];
    selection.fate[station].computed = (computed & kHorizontal) != 0;
    any_computed = any_computed || computed != 0;
  }
  if (any_computed) estimate.complete_origins();
  orient_series(job, selection, estimate, false);
  return {std::move(selection), std::move(census), std::move(estimate)};
}

std::optional<std::vector<Index>> repair_start(const Job& job, const Selection& selection, Estimate& estimate,
                                               double share) {
  constexpr Index kWidespread = 50;        // one observation in so many is gross
  constexpr Index kQuicklyPlaced = 10000;  // stations
  const PhaseTimer timer(job.recorder, Phase::approximate);
  if (survey_gross(job, selection, estimate, share).observations.empty()) return std::nullopt;
  orient_series(job, selection, estimate, true);
  Grossness grossness = survey_gross(job, selection, estimate, share);
  std::vector<Index> suspects = grossness.suspects;
  bool placed = !suspects.empty() && place_anew(job, selection, suspects, estimate, grossness);
  const bool is_widespread = size_of(grossness.observations) > job.observation_count() / kWidespread;
  if (selection.roles == Roles::as_given &&
      (is_widespread || (job.station_count() <= kQuicklyPlaced && !grossness.suspects.empty()))) {
    const std::vector<Index> movable = all_movable(job, suspects);
    // If all of them were computed, a second try would only repeat the first.
    if (!std::ranges::all_of(movable, [&](Index station) { return selection.fate[station].computed; })) {
      placed |= place_anew(job, selection, movable, estimate, grossness);
    }
  }
  std::erase_if(suspects, [&](Index station) { return !placed || selection.fate[station].computed; });
  return suspects;
}

void reject_lone_wild(const Job& job, Selection& selection, const Estimate& estimate) {
  if (!job.screens() || selection.roles != Roles::as_given) return;
  const Grossness grossness = survey_gross(job, selection, estimate, kWildShare);
  for (const Index index : grossness.observations) {
    const Observation observation = job.network.observations[index];
    bool lone = true;
    job.network.for_stations(observation,
                             [&](Index station) { lone &= !std::ranges::binary_search(grossness.suspects, station); });
    const Row row = job.row(estimate, observation);
    const double offset = linear_offset(row, observation, row.misclosure);
    if (lone && std::abs(offset) > job.tolerance_for(observation)) {
      selection.reject({index, Rejection::Reason::tolerance, offset});
    } else if (lone && job.options.reject_outliers) {
      selection.reject({index, Rejection::Reason::outlier, -row.misclosure / observation.sigma});
    }
  }
}

}  // namespace struve
