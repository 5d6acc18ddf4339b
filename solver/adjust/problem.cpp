#include "solver/adjust/problem.hpp"

#include <fmt/core.h>

#include "struve/errors.hpp"
#include "support/parallel.hpp"
#include "support/resources.hpp"

namespace struve {

std::string_view name_of(ObservationStatus status) {
  constexpr std::array<std::string_view, 4> kNames{"used", "ignored", "rejected", "cancelled"};
  return kNames.at(static_cast<std::size_t>(status));
}

Problem::Problem(Network given, AdjustOptions wanted)
    : network(std::move(given)),
      options(std::move(wanted)),
      estimate(network),
      status(network.observations.size()),
      fate(network.stations.size()),
      undetermined_parameters(network.parameters.size()),
      recorder{.on_warning = options.on_warning, .warnings = network.warnings} {
  network.observations.move_to_memory();
  parallel_for(observation_count(), [&](Index index) {
    const Observation& observation = network.observations[index];
    if (observation.ignored) {
      status[index] = ObservationStatus::ignored;
    } else if (std::isnan(observation.value) && !options.design) {
      throw InputError(fmt::format("{}: {} has no value, which only --design allows",
                                   network.describe(network.place_of(index)), describe(network, observation)));
    }
  });
}

double Problem::tolerance_for(const Observation& observation) const {
  const bool weighted = !options.tolerance && model_of(observation.kind).dimension == Dimension::angle;
  return tolerance() * (weighted ? std::max(observation.sigma / network.wishes.tolerance_sigma, 1.0) : 1);
}

std::vector<Index> Problem::left_out() const {
  return stations_where([&](Index station) { return fate[station].cancelled || fate[station].unplaced; });
}

LargeVector<Axes> Problem::observed_axes() const {
  LargeVector<Axes> axes(station_count());
  for (Index index = 0; index < observation_count(); ++index) {
    const Observation& observation = network.observations[index];
    const Axes own = uses(index) ? axes_of(network, observation) : 0;
    network.for_stations(observation, [&](Index station) { axes[station] |= own; });
  }
  for (const Contribution& contribution : network.contributions) {
    for (const Unknown& unknown : contribution.unknowns) {
      if (unknown.station != kNone) axes[unknown.station] |= axis_bit(unknown.axis);
    }
  }
  return axes;
}

Lists<Index> Problem::incident_observations() const {
  return gather_lists<Index>(station_count(), [&](const auto& add) {
    for (Index index = 0; index < observation_count(); ++index) {
      if (uses(index)) network.for_stations(network.observations[index], [&](Index station) { add(station, index); });
    }
  });
}

}  // namespace struve
