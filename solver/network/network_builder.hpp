#pragma once

#include <functional>
#include <tuple>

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

  /// The frame and epoch of the current file: of its stations, and of the records that have none of their own. Here
  /// and below, an empty name or a NaN says nothing, and times are decimal years.
  void date_source(std::string_view frame, double epoch, double date = NAN);
  /// Of the observations and stations that follow in the current file. The day of observation is `date`, else `epoch`.
  void date_records(std::string_view frame, double epoch, double date = NAN);
  /// Its number in Network::frames, whatever the case of its letters.
  Index frame(std::string_view name);
  /// Its number in Network::datings.
  Index dating(const Dating& dating);

  /// The number of a station, which may be declared later.
  Index station(std::string_view name, std::uint32_t hash);
  Index station(std::string_view name) { return station(name, NameTable::hash(name)); }
  /// Declarations of one station add up, and must not contradict each other. Of two approximate positions
  /// within a metre, the first counts.
  void declare(Index station, const Station& declaration);
  /// Declares a station with coordinates, and returns its number.
  Index add_station(std::string_view name, const Vector3& position, Axes known = kHorizontal, Axes fixed = 0);
  /// The station's given height is above the geoid, whose height is added at the end.
  void mark_orthometric(Index station);
  void set_geoid(Index station, const Geoid& geoid);
  [[nodiscard]] bool has_geoid(Index station) const { return station < size_of(has_geoid_) && has_geoid_[station]; }
  /// The stations without geoid values will get them from a grid, and need no warning.
  void expect_geoid() { expects_geoid_ = true; }
  /// Of the declaration that gave its coordinates, or else of its first use.
  [[nodiscard]] Place place_of_station(Index station) const { return station_places_[station]; }

  Index parameter(std::string_view name, ParameterKind kind);
  void declare(Index parameter, const Parameter& declaration);
  /// The number of a transformation, which may be declared later.
  Index transformation(std::string_view name);
  void declare(Index transformation, const Transformation& declaration);
  std::uint16_t group(std::string_view name);
  /// Multiplies the sigmas of a group, at the end.
  void set_multiplier(std::uint16_t group, double multiplier);

  Index begin_series(Index station);
  /// A member of a correlated group may lack its sigma until correlate() gives it one: pass NaN. A direction
  /// comes as it was read; it is of the second face if it is marked so, or half a turn from an earlier one of its
  /// series to the same target.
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
  /// The number of a detail, for `amend`.
  Index intern(const Detail& detail);
  [[nodiscard]] Index observation_count() const { return size_of(network_.observations); }

  /// Runs in finish(), when every station is known and heights are ellipsoidal.
  void defer(std::function<void()> step) { deferred_.push_back(std::move(step)); }
  /// What is built so far, for settings and for readers that complete their own records.
  [[nodiscard]] Network& network() { return network_; }
  [[nodiscard]] Network finish();

 private:
  [[nodiscard]] bool is_same_place(Index station, const Station& declaration);
  void settle_face(Observation& direction);
  void date_stations();
  void warn_of_repeats();
  void warn_of_unobserved_control();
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
  std::vector<std::optional<Place>> undeclared_transformations_;
  std::map<std::tuple<Index, double, double>, Index> dating_numbers_;
  Index record_dating_ = 0;
  std::vector<Observation> open_series_;  // the latest directions, to tell their faces
  Count guessed_faces_ = 0;
  Place first_guessed_face_;
  std::vector<Index> repeated_stations_;
  double largest_repeat_ = 0;
  bool expects_geoid_ = false;
  std::vector<bool> has_geoid_;
  std::vector<double> multipliers_{1};
  std::array<Index, 256> recent_details_{};
  std::vector<std::function<void()>> deferred_;
  std::vector<std::string> faults_;
};

}  // namespace struve
