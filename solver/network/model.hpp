#pragma once

#include "solver/network/estimate.hpp"

namespace struve {

/// An observation's computed value and its derivatives. That of a direction by its series' orientation is −1.
struct Row {
  struct End {
    Index station;
    Vector3 gradient;  ///< for each metre north, east and up
  };

  void add(Index station, const Vector3& gradient) { ends[end_count++] = {station, gradient}; }
  void add_parameter(Index parameter, double derivative) { parameters[parameter_count++] = {parameter, derivative}; }
  [[nodiscard]] std::span<const End> station_terms() const { return {ends.data(), end_count}; }
  [[nodiscard]] std::span<const EquationTerm> parameter_terms() const {
    return equation.empty() ? std::span(parameters.data(), parameter_count) : equation;
  }

  double computed = 0;
  double misclosure = 0;  ///< observed − computed
  std::size_t end_count = 0;
  std::size_t parameter_count = 0;
  std::array<End, 3> ends{};
  std::array<EquationTerm, 8> parameters{};  ///< a scale and a whole transformation at most
  std::span<const EquationTerm> equation;
};

using ModelFunction = void (*)(const Estimate&, const Observation&, Row&);

enum class Dimension : std::uint8_t { length, angle, none };

/// All that the rest of the program knows about a kind of observation.
struct Model {
  std::string_view name;  ///< its keyword in `.snet` and its type in the results
  int stations;
  Dimension dimension;
  Axes axes;  ///< those it determines; see axes_of
  bool linear;
  bool needs_ellipsoid;
  ModelFunction evaluate;  ///< sets `computed` and adds the derivatives
};

extern const std::array<Model, kKindCount> kModels;
inline const Model& model_of(Kind kind) { return kModels[static_cast<std::size_t>(kind)]; }
std::optional<Kind> kind_named(std::string_view name);

inline bool is_cartesian(Kind kind) { return kind >= Kind::dx && kind <= Kind::z; }
/// 0, 1 or 2 for the x, y or z of a vector or position.
inline int component_of(Kind kind) { return (static_cast<int>(kind) - static_cast<int>(Kind::dx)) % 3; }
inline Kind kind_after(Kind kind, int steps) { return static_cast<Kind>(static_cast<int>(kind) + steps); }

/// Whether `next` is the component that follows `previous` in one vector or position.
inline bool continues_vector(const Observation& previous, const Observation& next) {
  return is_cartesian(previous.kind) && component_of(previous.kind) < 2 && next.kind == kind_after(previous.kind, 1) &&
         next.from == previous.from && next.to == previous.to;
}
/// Whether the three observations from `first` on are a whole vector or position.
inline bool starts_vector(const Network& network, Index first) {
  const Spool<Observation>& all = network.observations;
  return first + 2 < size_of(all) && continues_vector(all[first], all[first + 1]) &&
         continues_vector(all[first + 1], all[first + 2]);
}

/// The axes of its stations that an observation makes unknowns.
inline Axes axes_of(const Network& network, const Observation& observation) {
  if (!is_cartesian(observation.kind) || network.ellipsoid) return model_of(observation.kind).axes;
  return axis_bit(network.axes.axis(component_of(observation.kind)));
}

/// The unit of an observation's sigma and residual in input and results, in metres or radians.
inline double residual_unit(const Observation& observation) {
  if (model_of(observation.kind).dimension != Dimension::angle) return 1;
  return observation.arc_seconds ? kArcSecond : kCentesimalSecond;
}

/// Fills the whole row.
void linearize(const Estimate& estimate, const Observation& observation, Row& row);

/// "distance A B", for messages.
std::string describe(const Network& network, const Observation& observation);

}  // namespace struve
