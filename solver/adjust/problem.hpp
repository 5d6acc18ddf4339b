#pragma once

#include "solver/adjust/options.hpp"
#include "support/recorder.hpp"

namespace struve {

enum class ObservationStatus : std::uint8_t {
  used,
  ignored,    ///< switched off in the input
  rejected,   ///< by the tolerance or as an outlier
  cancelled,  ///< with one of its stations
};

std::string_view name_of(ObservationStatus status);

/// What happened to a station besides being adjusted.
struct StationFate {
  bool cancelled : 1 = false;  ///< too few observations
  bool unplaced : 1 = false;   ///< no approximate coordinates could be found
  bool computed : 1 = false;   ///< its approximate north and east are not from the input
  Axes undetermined : 3 = 0;
};

struct Rejection {
  enum class Reason : std::uint8_t { tolerance, outlier };
  Index observation = kNone;
  Reason reason = Reason::tolerance;
  double statistic = 0;  ///< the misclosure in metres, or the standardized residual
};

/// A network under adjustment: what is estimated so far, and what takes part. It stays at one address.
struct Problem {
  Problem(Network given, AdjustOptions wanted);
  Problem(const Problem&) = delete;
  Problem& operator=(const Problem&) = delete;
  ~Problem() = default;

  [[nodiscard]] bool uses(Index observation) const { return status[observation] == ObservationStatus::used; }
  [[nodiscard]] Index station_count() const { return size_of(network.stations); }
  [[nodiscard]] Index observation_count() const { return size_of(network.observations); }
  [[nodiscard]] bool is_outer(OuterLevels levels) const { return in_block && levels > 0; }
  [[nodiscard]] bool wants_a_priori() const {
    return options.design || options.a_priori.value_or(network.wishes.a_priori.value_or(false));
  }
  [[nodiscard]] double confidence() const {
    return options.confidence.value_or(network.wishes.confidence.value_or(0.95));
  }
  [[nodiscard]] double tolerance() const {
    return options.tolerance.value_or(network.wishes.tolerance.value_or(INFINITY));
  }
  [[nodiscard]] double tolerance_for(const Observation& observation) const;
  /// The stations that are cancelled or unplaced.
  [[nodiscard]] std::vector<Index> left_out() const;
  [[nodiscard]] Row row(Index observation) const {
    Row result;
    options.model(estimate, network.observations[observation], result);
    return result;
  }
  /// For each station, the axes that the used observations and the contributions determine.
  [[nodiscard]] LargeVector<Axes> observed_axes() const;
  /// For each station, its used observations.
  [[nodiscard]] Lists<Index> incident_observations() const;
  template <class Condition>
  [[nodiscard]] std::vector<Index> stations_where(const Condition& condition) const {
    std::vector<Index> found;
    for (Index station = 0; station < station_count(); ++station) {
      if (condition(station)) found.push_back(station);
    }
    return found;
  }

  Network network;
  AdjustOptions options;
  Estimate estimate;
  bool start_repaired = false;
  bool in_block = false;  ///< the network is a Helmert block, so its outer stations are observed elsewhere too
  LargeVector<ObservationStatus> status;
  LargeVector<StationFate> fate;
  std::vector<bool> undetermined_parameters;
  std::vector<Rejection> rejections;
  mutable Recorder recorder;
};

}  // namespace struve
