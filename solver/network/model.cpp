#include "solver/network/model.hpp"

#include "solver/network/models/models.hpp"

namespace struve {

constexpr std::array<Model, kKindCount> kModels{{
    // name, stations, dimension, axes, linear, needs an ellipsoid, function
    {"direction", 2, Dimension::angle, kHorizontal, false, false, models::direction},
    {"angle", 3, Dimension::angle, kHorizontal, false, false, models::angle},
    {"distance", 2, Dimension::length, kHorizontal, false, false, models::distance},
    {"azimuth", 2, Dimension::angle, kHorizontal, false, false, models::azimuth},
    {"astronomic-azimuth", 2, Dimension::angle, kHorizontal, false, true, models::astronomic_azimuth},
    {"slope-distance", 2, Dimension::length, kAllAxes, false, false, models::slope_distance},
    {"zenith", 2, Dimension::angle, kAllAxes, false, false, models::zenith},
    {"vertical-angle", 2, Dimension::angle, kAllAxes, false, false, models::vertical_angle},
    {"height-difference", 2, Dimension::length, kVertical, true, false, models::height_difference},
    {"height", 1, Dimension::length, kVertical, true, false, models::height},
    {"ellipsoidal-height", 1, Dimension::length, kVertical, true, true, models::height},
    {"latitude", 1, Dimension::angle, axis_bit(kNorth), true, true, models::latitude},
    {"longitude", 1, Dimension::angle, axis_bit(kEast), true, true, models::longitude},
    {"astronomic-latitude", 1, Dimension::angle, axis_bit(kNorth), true, true, models::latitude},
    {"astronomic-longitude", 1, Dimension::angle, axis_bit(kEast), true, true, models::longitude},
    {"chord", 2, Dimension::length, kHorizontal, false, true, models::chord},
    {"arc", 2, Dimension::length, kHorizontal, false, true, models::arc},
    {"sea-level-arc", 2, Dimension::length, kHorizontal, false, true, models::sea_level_arc},
    {"level-distance", 2, Dimension::length, kHorizontal, false, true, models::level_distance},
    {"grid-bearing", 2, Dimension::angle, kHorizontal, false, true, models::grid_bearing},
    {"dx", 2, Dimension::length, kAllAxes, true, false, models::cartesian},
    {"dy", 2, Dimension::length, kAllAxes, true, false, models::cartesian},
    {"dz", 2, Dimension::length, kAllAxes, true, false, models::cartesian},
    {"x", 1, Dimension::length, kAllAxes, true, false, models::cartesian},
    {"y", 1, Dimension::length, kAllAxes, true, false, models::cartesian},
    {"z", 1, Dimension::length, kAllAxes, true, false, models::cartesian},
    {"equation", 0, Dimension::none, 0, true, false, models::equation},
}};

std::optional<Kind> kind_named(std::string_view name) {
  const auto* found = std::ranges::find(kModels, name, &Model::name);
  if (found == kModels.end()) return std::nullopt;
  return static_cast<Kind>(found - kModels.begin());
}

void linearize(const Estimate& estimate, const Observation& observation, Row& row) {
  const Model& model = model_of(observation.kind);
  row.end_count = 0;
  row.parameter_count = 0;
  row.equation = {};
  model.evaluate(estimate, observation, row);
  row.misclosure = observation.value - row.computed;
  if (model.dimension == Dimension::angle) row.misclosure = wrap_angle(row.misclosure);
}

std::string describe(const Network& network, const Observation& observation) {
  std::string text(model_of(observation.kind).name);
  for (const Index station : {observation.from, network.detail(observation).backsight, observation.to}) {
    if (station != kNone) text.append(" ").append(network.station_names[station]);
  }
  return text;
}

}  // namespace struve
