#include "solver/network/network.hpp"

#include <fmt/core.h>

namespace struve {

Index Network::group_of(Index observation) const {
  return static_cast<Index>(std::ranges::upper_bound(correlated, observation, {}, &CorrelatedGroup::first) -
                            correlated.begin() - 1);
}

Dating Network::dating_of(Index observation) const {
  const auto* run = std::ranges::upper_bound(dated_runs, observation, {}, &DatedRun::first);
  const Dating own = datings[run == dated_runs.begin() ? 0 : run[-1].dating];
  const auto source = std::ranges::upper_bound(sources, observation, {}, &Source::first_observation);
  return source == sources.begin() ? own : own.over(source[-1].dating);
}

std::array<Index, 7> Network::transformation_parameters(const Observation& observation) const {
  const Transformation& own = transformations[detail(observation).transformation];
  std::array<Index, 7> all{own.scale, kNone, kNone, kNone, kNone, kNone, kNone};
  if (observation.kind >= Kind::dx) std::ranges::copy(own.rotations, all.begin() + 1);
  if (observation.kind >= Kind::x) std::ranges::copy(own.shifts, all.begin() + 4);
  return all;
}

std::string Network::describe(Place place) const {
  if (place.source == kNone || place.source >= size_of(sources)) return "input";
  const std::string& name = sources[place.source].name;
  return place.line == 0 ? name : fmt::format("{}:{}", name, place.line);
}

Place Network::place_of(Index observation) const {
  const auto after = std::ranges::upper_bound(sources, observation, {}, &Source::first_observation);
  return {static_cast<Index>(after - sources.begin() - 1), observations[observation].line};
}

std::string Network::describe(const Unknown& unknown) const {
  if (unknown.station == kNone) {
    return fmt::format("{} {}", name_of(parameters[unknown.parameter].kind), parameter_names[unknown.parameter]);
  }
  const auto names = stations[unknown.station].geocentric_axes ? std::array{"X", "Y", "Z"} : kAxisNames;
  return fmt::format("station {} {}", station_names[unknown.station], names.at(unknown.axis));
}

std::string_view name_of(ParameterKind kind) {
  return std::array{"scale",      "constant",    "orientation", "unknown",
                    "refraction", "scale-error", "rotation",    "collimation"}
      .at(static_cast<std::size_t>(kind));
}

void Contribution::divide_by(double variance) {
  for (Entry& entry : entries) entry.value /= variance;
  for (double& value : right_side) value /= variance;
  weighted_squares /= variance;
}

std::string counted(Count count, std::string_view noun) {
  return fmt::format("{} {}{}", count, noun, count == 1 ? "" : "s");
}

std::string list_names(const NameTable& names, std::span<const Index> members, std::size_t most) {
  std::string list;
  for (const Index member : members.first(std::min(most, members.size()))) {
    list += fmt::format("{}{}", list.empty() ? "" : ", ", names[member]);
  }
  return members.size() > most ? fmt::format("{} and {} more", list, members.size() - most) : list;
}

}  // namespace struve
