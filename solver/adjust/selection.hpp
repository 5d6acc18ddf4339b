#pragma once

#include "solver/adjust/job.hpp"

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
  bool set_aside : 1 = false;  ///< it found no rest in the iteration
  bool computed : 1 = false;   ///< its approximate north and east are not from the input

  [[nodiscard]] bool is_left_out() const { return cancelled || unplaced || set_aside; }
};

struct Rejection {
  enum class Reason : std::uint8_t { tolerance, outlier };

  Index observation = kNone;
  Reason reason = Reason::tolerance;
  double statistic = 0;  ///< the misclosure in metres, or the standardized residual
};

/// How the roles in the input are taken.
enum class Roles : std::uint8_t {
  as_given,
  block,            ///< junctions are unknowns that other blocks observe too
  outer_junctions,  ///< the same, and they are not eliminated
  fixed_junctions,
  released_control,  ///< no station is fixed
};

/// Observations share a factor on their sigmas by class: their type, or else their named group. The components of
/// vectors go together, as do those of positions. On the network's wish, vectors have two classes instead.
inline constexpr Index kHorizontalClass = kKindCount;
inline constexpr Index kVerticalClass = kKindCount + 1;
inline constexpr Index kFirstGroupClass = kKindCount + 2;
inline Index type_class_of(Kind kind) {
  return static_cast<Index>(kind) - (is_cartesian(kind) ? component_of(kind) : 0);
}
inline Index class_of(const Network& network, const Observation& observation) {
  const Index type = type_class_of(observation.kind);
  if (network.wishes.gnss_components && type == static_cast<Index>(Kind::dx)) return kHorizontalClass;
  return observation.group != 0 ? kFirstGroupClass + observation.group : type;
}

/// What is laid over the network for one adjustment: who takes part, in which role, and with what weight.
///
/// A rejected observation keeps its place in the equations, with next to no weight. So a round of rejection keeps the
/// layout and the rank, and can test the observation again.
struct Selection {
  /// Throws InputError for an observation without a value.
  Selection(const Job& job, Roles taken);

  [[nodiscard]] bool uses(Index observation) const { return status[observation] == ObservationStatus::used; }
  [[nodiscard]] bool takes_part(Index observation) const {
    return uses(observation) || status[observation] == ObservationStatus::rejected;
  }
  [[nodiscard]] Count used_count() const { return std::ranges::count(status, ObservationStatus::used); }
  [[nodiscard]] double sigma_factor(Index own_class) const {
    return sigma_factors.empty() ? 1 : sigma_factors[own_class];
  }

  [[nodiscard]] bool is_junction(OuterLevels levels) const {
    return levels > 0 && roles != Roles::as_given && roles != Roles::released_control;
  }
  [[nodiscard]] Axes fixed_axes(const Station& station) const {
    if (roles == Roles::released_control) return 0;
    return roles == Roles::fixed_junctions && station.outer > 0 ? kAllAxes : station.fixed;
  }
  [[nodiscard]] bool is_fixed(const Parameter& parameter) const {
    return parameter.fixed || (roles == Roles::fixed_junctions && parameter.outer > 0);
  }

  void reject(const Rejection& rejection) {
    status[rejection.observation] = ObservationStatus::rejected;
    rejections.push_back(rejection);
  }
  /// Forgets the rejections of observations that have another status by now.
  void tidy_rejections() {
    std::erase_if(rejections,
                  [&](const Rejection& own) { return status[own.observation] != ObservationStatus::rejected; });
  }

  Roles roles;
  LargeVector<ObservationStatus> status;
  LargeVector<StationFate> fate;
  std::vector<Rejection> rejections;
  std::vector<double> sigma_factors;  ///< of each class; empty if all are 1
};

}  // namespace struve
