#include "solver/adjust/census.hpp"

#include <bit>
#include <numeric>

namespace struve {
namespace {

/// Follows a chain of cancellations among the thinly observed stations. What it does to others, the next census finds.
class Canceller {
 public:
  Canceller(const Job& job, Selection& selection, Census& census)
      : job_(job), network_(job.network), selection_(selection), census_(census) {}

  bool run() {
    std::vector<Index> suspects =
        job_.stations_where([&](Index station) { return lacking(station, census_.stations[station]) != 0; });
    if (suspects.empty()) return false;
    gather();
    while (!suspects.empty()) {
      const Index station = suspects.back();
      suspects.pop_back();
      if (is_thin(station)) cancel(station, lacking(station, recount(station)), suspects);
    }
    return true;
  }

 private:
  struct Near {
    Index index;
    Observation observation;
  };

  [[nodiscard]] bool is_thin(Index station) const {
    constexpr int kThin = 4;
    const Census::Tally& tally = census_.stations[station];
    return tally.all <= kThin || ((tally.axes & kHorizontal) != 0 && tally.horizontal <= kThin);
  }

  void gather() {
    const auto pieces = survey_observations<std::vector<std::pair<Index, Near>>>(
        network_, [&](auto& found, Index index, const Observation& observation) {
          network_.for_stations(observation, [&](Index station) {
            if (is_thin(station) && selection_.takes_part(index)) found.push_back({station, {index, observation}});
          });
        });
    incident_ = gather_lists<Near>(job_.station_count(), [&](const auto& add) {
      for (const auto& found : pieces) {
        for (const auto& [station, near] : found) add(station, near);
      }
    });
  }

  [[nodiscard]] Census::Tally recount(Index station) const {
    Census::Tally tally{.contributed = census_.stations[station].contributed};
    std::vector<Index> oriented;
    for (const auto& [index, observation] : incident_[station]) {
      if (!selection_.takes_part(index)) continue;
      const Axes axes = axes_of(network_, observation);
      tally.axes |= axes;
      if (observation.series != kNone && observation.from == station &&
          std::ranges::count(oriented, observation.series) == 0) {
        oriented.push_back(observation.series);
      } else if (observation.series == kNone || census_.series[observation.series].size > 1) {
        tally.count(axes);
      }
    }
    return tally;
  }

  [[nodiscard]] Axes lacking(Index station, const Census::Tally& tally) const {
    const Station& own = network_.stations[station];
    if (tally.contributed || selection_.is_junction(own.outer) || job_.options.free || own.datum != 0) return 0;
    const unsigned unknown = tally.axes & ~selection_.fixed_axes(own) & kAllAxes;
    if (!own.geocentric_axes && tally.horizontal < std::popcount(unknown & kHorizontal)) return kHorizontal;
    return tally.all < std::popcount(unknown) ? kAllAxes : 0;
  }

  void cancel(Index station, Axes axes, std::vector<Index>& suspects) {
    if (axes == 0) return;
    selection_.fate[station].cancelled = true;
    for (const auto& [index, observation] : incident_[station]) {
      if (!selection_.takes_part(index) || (axes_of(network_, observation) & axes) == 0) continue;
      selection_.status[index] = ObservationStatus::cancelled;
      network_.for_stations(observation, [&](Index other) { suspects.push_back(other); });
      if (observation.series != kNone) --census_.series[observation.series].size;
    }
  }

  const Job& job_;
  const Network& network_;
  Selection& selection_;
  Census& census_;
  Lists<Near> incident_;
};

}  // namespace

Census::Census(const Job& job, const Selection& selection)
    : stations(job.station_count()),
      series(job.network.series_station.size()),
      parameters(job.network.parameters.size()) {
  const Network& network = job.network;
  network.observations.for_each(0, job.observation_count(), [&](Index index, const Observation& observation) {
    if (!selection.takes_part(index)) return;
    ++observations;
    has_kind[static_cast<std::size_t>(observation.kind)] = true;
    const Axes axes = axes_of(network, observation);
    const Index earlier = observation.series == kNone ? kNone : series[observation.series].size++;
    if (earlier == 0) series[observation.series].first_target = observation.to;
    if (earlier == 1) stations[series[observation.series].first_target].count(axes);
    network.for_stations(observation, [&](Index station) {
      stations[station].axes |= axes;
      if (earlier != 0) stations[station].count(axes);
    });
    network.for_parameters(observation, [&](Index parameter) {
      if (parameters[parameter].station == kNone) parameters[parameter] = {true, observation.from};
    });
  });
  for (const Contribution& contribution : network.contributions) {
    for (const auto& [station, axis, parameter] : contribution.unknowns) {
      if (station == kNone) {
        parameters[parameter].used = true;
      } else {
        stations[station].axes |= axis_bit(axis);
        stations[station].contributed = true;
      }
    }
  }
}

Census cancel_underobserved(const Job& job, Selection& selection) {
  while (true) {
    Census census(job, selection);
    if (!Canceller(job, selection, census).run()) return census;
    selection.tidy_rejections();
  }
}

Count cancel_observations(const Job& job, Selection& selection, std::span<const Axes> axes) {
  const auto counts =
      survey_observations<Count>(job.network, [&](Count& count, Index index, const Observation& observation) {
        job.network.for_stations(observation, [&](Index station) {
          if (!selection.takes_part(index) || (axes_of(job.network, observation) & axes[station]) == 0) return;
          selection.status[index] = ObservationStatus::cancelled;
          ++count;
        });
      });
  selection.tidy_rejections();
  return std::accumulate(counts.begin(), counts.end(), Count{0});
}

}  // namespace struve
