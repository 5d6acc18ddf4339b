#include "solver/adjust/selection.hpp"

#include <fmt/core.h>

#include "struve/errors.hpp"

namespace struve {

std::string_view name_of(ObservationStatus status) {
  constexpr std::array<std::string_view, 4> kNames{"used", "ignored", "rejected", "cancelled"};
  return kNames.at(static_cast<std::size_t>(status));
}

Selection::Selection(const Job& job, Roles taken)
    : roles(taken), status(job.observation_count()), fate(job.station_count()) {
  const Network& network = job.network;
  const auto note = [&](std::optional<Index>& first_planned, Index index, const Observation& observation) {
    if (observation.ignored) {
      status[index] = ObservationStatus::ignored;
    } else if (std::isnan(observation.value) && !first_planned) {
      first_planned = index;
    }
  };
  for (const std::optional<Index> planned : survey_observations<std::optional<Index>>(network, note)) {
    if (!planned) continue;
    throw InputError(fmt::format("{}: {} has no value, which only --design allows",
                                 network.describe(network.place_of(*planned)),
                                 describe(network, network.observations[*planned])));
  }
}

}  // namespace struve
