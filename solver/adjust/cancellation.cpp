#include "solver/adjust/cancellation.hpp"

#include <bit>

namespace struve {
namespace {

class Canceller {
 public:
  explicit Canceller(Problem& problem)
      : problem_(problem),
        network_(problem.network),
        series_size_(network_.series_station.size()),
        spared_(problem.station_count()) {
    for (Index index = 0; index < problem.observation_count(); ++index) {
      const Index series = network_.observations[index].series;
      if (series != kNone && problem.uses(index)) ++series_size_[series];
    }
    for (const Contribution& contribution : network_.contributions) {
      for (const Unknown& unknown : contribution.unknowns) {
        if (unknown.station != kNone) spared_[unknown.station] = true;
      }
    }
  }

  void run() {
    LargeVector<Tally> tallies(problem_.station_count());
    for (Index index = 0; index < problem_.observation_count(); ++index) {
      network_.for_stations(network_.observations[index], [&](Index station) { count(index, tallies[station]); });
    }
    for (Index series = 0; series < size_of(series_size_); ++series)
      discount(series, tallies[network_.series_station[series]]);
    std::vector<Index> suspects =
        problem_.stations_where([&](Index station) { return lacking(station, tallies[station]) != 0; });
    if (suspects.empty()) return;

    incident_ = problem_.incident_observations();
    members_ = gather_lists<Index>(size_of(series_size_), [&](const auto& add) {
      for (Index index = 0; index < problem_.observation_count(); ++index) {
        if (network_.observations[index].series != kNone) add(network_.observations[index].series, index);
      }
    });
    while (!suspects.empty()) {
      const Index station = suspects.back();
      suspects.pop_back();
      cancel(station, lacking(station, recount(station)), suspects);
    }
  }

 private:
  struct Tally {
    Index horizontal;
    Index all;
    Axes axes;
  };

  /// A series of one direction says nothing, but still asks for its stations' coordinates.
  void count(Index index, Tally& tally) const {
    if (!problem_.uses(index)) return;
    const Observation& observation = network_.observations[index];
    const Axes axes = axes_of(network_, observation);
    tally.axes |= axes;
    if (observation.series != kNone && series_size_[observation.series] == 1) return;
    ++tally.all;
    if ((axes & kHorizontal) != 0) ++tally.horizontal;
  }

  /// One direction of each series goes to its orientation.
  void discount(Index series, Tally& tally) const {
    if (series_size_[series] < 2) return;
    --tally.all;
    --tally.horizontal;
  }

  [[nodiscard]] Tally recount(Index station) const {
    Tally tally{};
    std::vector<Index> own_series;
    for (const Index index : incident_[station]) {
      count(index, tally);
      const Observation& observation = network_.observations[index];
      if (observation.series != kNone && observation.from == station) own_series.push_back(observation.series);
    }
    sort_distinct(own_series);
    for (const Index series : own_series) discount(series, tally);
    return tally;
  }

  [[nodiscard]] Axes lacking(Index station, const Tally& tally) const {
    const Station& own = network_.stations[station];
    if (spared_[station] || problem_.is_outer(own.outer) || problem_.options.free || own.datum != 0) return 0;
    const unsigned unknown = tally.axes & ~own.fixed & kAllAxes;
    if (!own.geocentric_axes && tally.horizontal < std::popcount(unknown & kHorizontal)) return kHorizontal;
    return tally.all < std::popcount(unknown) ? kAllAxes : 0;
  }

  void cancel(Index station, Axes axes, std::vector<Index>& suspects) {
    if (axes == 0) return;
    problem_.fate[station].cancelled = true;
    const auto suspect = [&](Index other) { suspects.push_back(other); };
    for (const Index index : incident_[station]) {
      const Observation& observation = network_.observations[index];
      if (!problem_.uses(index) || (axes_of(network_, observation) & axes) == 0) continue;
      problem_.status[index] = ObservationStatus::cancelled;
      network_.for_stations(observation, suspect);
      if (observation.series == kNone || --series_size_[observation.series] != 1) continue;
      for (const Index member : members_[observation.series]) suspect(network_.observations[member].to);
    }
  }

  Problem& problem_;
  const Network& network_;
  LargeVector<Index> series_size_;
  std::vector<bool> spared_;
  Lists<Index> incident_;
  Lists<Index> members_;
};

}  // namespace

void cancel_underobserved(Problem& problem) { Canceller(problem).run(); }

void cancel_observations(Problem& problem, std::span<const Axes> axes) {
  for (Index index = 0; index < problem.observation_count(); ++index) {
    const Observation& observation = problem.network.observations[index];
    problem.network.for_stations(observation, [&](Index station) {
      if (problem.uses(index) && (axes_of(problem.network, observation) & axes[station]) != 0) {
        problem.status[index] = ObservationStatus::cancelled;
      }
    });
  }
}

}  // namespace struve
