#pragma once

#include "solver/adjust/options.hpp"
#include "support/parallel.hpp"
#include "support/recorder.hpp"

namespace struve {

/// What is asked: a network and options that no stage changes, and the recorder to which all of them report.
struct Job {
  const Network& network;
  const AdjustOptions& options;
  Recorder& recorder;

  [[nodiscard]] Index station_count() const { return size_of(network.stations); }
  [[nodiscard]] Index observation_count() const { return size_of(network.observations); }

  // The options override the network's wishes.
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
  [[nodiscard]] bool screens() const { return options.reject_outliers || std::isfinite(tolerance()); }

  [[nodiscard]] Row row(const Estimate& estimate, const Observation& observation) const {
    Row result;
    options.model(estimate, observation, result);
    return result;
  }
  template <class Condition>
  [[nodiscard]] std::vector<Index> stations_where(const Condition& condition) const {
    std::vector<Index> found;
    for (Index station = 0; station < station_count(); ++station) {
      if (condition(station)) found.push_back(station);
    }
    return found;
  }
  /// "3 stations `what`: A, B, C", unless there are none. The recorder keeps the whole list.
  void warn_of(std::string_view what, std::span<const Index> stations, std::string_view noun = "station") const;

  /// Sends the observations and the stations' names to scratch.
  void spill() const;
  /// Makes sure that so many more bytes fit into --memory, by spilling if that helps. Otherwise throws a ResourceError
  /// that says what they were for, and names a budget for the whole run.
  void make_room(Count bytes, std::string_view purpose) const;
};

/// Owns what a Job refers to. It stays at one address.
class Inputs {
 public:
  /// The last changes are made here: a design gets the values that its coordinates imply, and GNSS vectors that are to
  /// be reweighted get correlated groups.
  Inputs(Network network, AdjustOptions options);
  Inputs(const Inputs&) = delete;
  Inputs& operator=(const Inputs&) = delete;
  ~Inputs() = default;

  [[nodiscard]] Job job() const { return {network_, options_, recorder_}; }
  /// Nothing that was computed from it may be used afterwards.
  [[nodiscard]] Network give_up_network() { return std::move(network_); }

 private:
  Network network_;
  AdjustOptions options_;
  mutable Recorder recorder_;
};

/// Calls `visit(result, index, observation)` for all observations, in pieces side by side, and returns each piece's
/// result.
template <class Result, class Visit>
std::vector<Result> survey_observations(const Network& network, const Visit& visit) {
  constexpr Index kPiece = 1 << 17;
  return parallel_pieces(size_of(network.observations), kPiece, [&](Index first, Index last) {
    Result result{};
    network.observations.for_each(first, last, [&](Index index, const Observation& own) { visit(result, index, own); });
    return result;
  });
}

}  // namespace struve
