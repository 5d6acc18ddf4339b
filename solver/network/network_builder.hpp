#pragma once

#include <functional>

#include "solver/linear/square_matrix.hpp"
#include "solver/network/model.hpp"
#include "struve/errors.hpp"

namespace struve {

/// The collected faults, each with its place. A reader that catches an InputError to give it a place lets this pass.
struct InputFaults : InputError {
  using InputError::InputError;
};

/// Builds a network from pieces in any order, and checks them. Faults are collected, so that finish() can list many
/// in one InputError; the hundredth throws at once.
class NetworkBuilder {
 public:
  /// The largest correlated group; its matrix is dense.
  static constexpr Index kLargestGroup = 20000;

  /// Faults and observations are attributed to the current source and line.
  void begin_source(std::string name);
  void set_line(std::uint32_t line) { place_.line = line; }
  void set_place(Place place) { place_ = place; }
  [[nodiscard]] Place place() const { return place_; }
  void fault(std::string_view cause);
  /// Runs `read`, and makes a fault of the InputError that it may throw. False if it did.
  template <class Read>
  bool attempt(const Read& read) {
    try {
      read();
      return true;
    } catch (const InputFaults&) {
      throw;
    } catch (const InputError& error) {
      fault(error.what());
      return false;
    }
  }
  [[nodiscard]] bool has_faults() const { return !faults_.empty(); }
  [[noreturn]] void throw_faults() const;
  void warn(std::string warning) { network_.warnings.push_back(std::move(warning)); }

  /// These must agree wherever they are given. No ellipsoid means the plane.
  void set_surface(const std::optional<Ellipsoid>& ellipsoid);
  void set_axes(const PlaneAxes& axes, double sense);
  [[nodiscard]] bool has_surface() const { return surface_place_.has_value(); }

  /// The number of a station, which may be declared later.
  Index station(std::string_view name, std::uint32_t hash);
  Index station(std::string_view name) { return station(name, NameTable::hash(name)); }
  /// Declarations of one station add up, and must not contradict each other.
  void declare(Index station, const Station& declaration);
  /// Declares a station with coordinates, and returns its number.
  Index add_station(std::string_view name, const Vector3& position, Axes known = kHorizontal, Axes fixed = 0);
  /// The station's given height is above the geoid, whose height is added at the end.
  void mark_orthometric(Index station);
  void set_geoid(Index station, const Geoid& geoid);

  Index parameter(std::string_view name, ParameterKind kind);
  void declare(Index parameter, const Parameter& declaration);
  std::uint16_t group(std::string_view name);
  /// Multiplies the sigmas of a group, at the end.
  void set_multiplier(std::uint16_t group, double multiplier);

  Index begin_series(Index station);
  /// A member of a correlated group may lack its sigma until correlate() gives it one: pass NaN.
  Index add(Observation observation, const Detail& detail = {});
  Index add_equation(double value, double sigma, std::span<const EquationTerm> terms, Observation like = {},
                     Detail detail = {});
  /// Gives the observations from `first` on their covariance, in metres and radians. It replaces their sigmas.
  void correlate(Index first, const SquareMatrix& covariance);
  /// Calls `change(observation)` for the observations [first, end), for readers that complete their records later.
  template <class Change>
  void amend(Index first, Index end, const Change& change) {
    for (Index index = first; index < end; ++index) change(network_.observations[index]);
  }
  [[nodiscard]] Index observation_count() const { return size_of(network_.observations); }

  /// Runs in finish(), when every station is known and heights are ellipsoidal.
  void defer(std::function<void()> step) { deferred_.push_back(std::move(step)); }
  /// What is built so far, for settings and for readers that complete their own records.
  [[nodiscard]] Network& network() { return network_; }
  [[nodiscard]] Network finish();

 private:
  Index intern(const Detail& detail);
  void check_name(std::string_view name);
  void check_declarations();
  void check_observations();
  void warn_of_missing_geoid();

  Network network_;
  Place place_;
  std::optional<Place> surface_place_;
  bool has_axes_ = false;
  LargeVector<Place> station_places_;  // of the declaration, or else of the first use
  LargeVector<Place> parameter_places_;
  std::vector<bool> orthometric_;
  std::vector<bool> has_geoid_;
  std::vector<double> multipliers_{1};
  std::array<Index, 256> recent_details_{};
  std::vector<std::function<void()>> deferred_;
  std::vector<std::string> faults_;
};

}  // namespace struve
