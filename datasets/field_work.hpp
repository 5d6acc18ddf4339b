#pragma once

#include "datasets/generator.hpp"
#include "datasets/random.hpp"
#include "solver/network/network_builder.hpp"

namespace struve {

inline double round_to(double value, double steps_per_unit) {
  return std::round(value * steps_per_unit) / steps_per_unit;
}

/// A survey under simulation. A plan lays out the stations at their true places and says what is observed; finish()
/// then gives the observations their values and the stations their approximate coordinates.
class FieldWork {
 public:
  explicit FieldWork(const GeneratorOptions& wanted);

  [[nodiscard]] double length(Index from, Index to) const { return norm(places[from] - places[to]); }
  /// The geocentric direction of a station's normal.
  [[nodiscard]] Vector3 up_at(Index station);

  /// Declares a station at each of `places`, whose third coordinate counts from a smooth landscape. On the ellipsoid
  /// the map is sinusoidal about 45° N, 15° E.
  void add_stations(Axes axes, bool on_ellipsoid, const std::function<bool(Index)>& is_fixed);
  Index add_scale_factor(std::string_view name, double true_ppm);
  void observe(Observation planned, const Detail& detail = {});
  /// The three components of a vector, or of a position if there is no `to`. They await their covariance.
  void observe_vector(Index from, Index to = kNone);

  [[nodiscard]] GeneratedNetwork finish();

  GeneratorOptions options;
  Random random;
  NetworkBuilder builder;
  LargeVector<Vector3> places;  ///< metres on a flat map
  GeneratedNetwork truth;

 private:
  std::vector<double> correlated_errors(const CorrelatedGroup& group);
  void simulate_values();
  void disturb_coordinates();

  Random blunder_random_;  // apart from the other, so that blunders change nothing else
};

/// The plan of the kind `national`.
void plan_national(FieldWork& survey);

}  // namespace struve
