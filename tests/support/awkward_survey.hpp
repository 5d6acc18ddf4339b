#pragma once

#include "datasets/random.hpp"
#include "solver/network/network_builder.hpp"
#include "tests/support/awkward.hpp"

namespace struve::test {

/// The field work of an awkward network. A plan says where stations lie and what is observed; this draws the rest: the
/// surface, sigmas, correlations, errors and the start.
class AwkwardSurvey {
 public:
  explicit AwkwardSurvey(std::uint64_t seed);

  bool chance(double probability) { return random.uniform() < probability; }
  /// Evenly in the logarithm.
  double between(double least, double most) { return least * std::pow(most / least, random.uniform()); }
  template <class Value>
  Value one_of(const std::vector<Value>& values) {
    return values[random.below(size_of(values))];
  }
  void note(const std::string& trait);

  /// `extent` is about the network's radius in metres, and `known` the axes that stations are given.
  void choose_surface(bool on_ellipsoid, double extent, Axes known);
  /// At metres north, east and up from the middle.
  Index add_station(const Vector3& place, bool in_core);
  [[nodiscard]] Station& station(Index index) { return builder_.network().stations[index]; }
  [[nodiscard]] const Vector3& place(Index station) const { return places_[station]; }
  /// The station starts no further off than this, even in a poor start.
  void limit_start(Index station, double metres) { start_limits_[station] = metres; }

  /// A direction joins the latest series at its station, unless begin_series() has ended that.
  void observe(Kind kind, Index from, Index to = kNone, const Detail& detail = {});
  void begin_series(Index station) { series_[station] = builder_.begin_series(station); }
  /// Three components, of a position if there is no `to`.
  void observe_vector(Index from, Index to = kNone);
  /// The one parameter of that kind, which all who ask share.
  Index parameter(ParameterKind kind);
  /// Switches the latest observation off.
  void ignore_latest();
  /// Correlates, with this probability, what was observed since the last call.
  void end_session(double probability);

  AwkwardNetwork finish();

  Random random;
  AwkwardNetwork drawn;
  bool spatial_sights = false;  ///< directions and angles are those of an instrument, not of the geodesic

 private:
  [[nodiscard]] double length_of(const Observation& observation) const;
  double draw_sigma(const Observation& observation);
  void simulate_values();
  void disturb_start();

  NetworkBuilder builder_;
  Vector3 middle_{};
  double extent_ = 0;
  Axes known_ = 0;
  double weight_spread_ = 1;  // the most that a sigma is off the usual, either way
  std::vector<Vector3> places_;
  std::vector<double> start_limits_;
  std::vector<Index> series_;
  std::vector<double> true_parameters_;
  Index session_ = 0;  // its first observation
};

}  // namespace struve::test
