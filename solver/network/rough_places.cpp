#include "solver/network/rough_places.hpp"

#include "solver/network/model.hpp"

namespace struve {
namespace {

/// Zero unless a whole vector or position with values starts there.
Vector3 values_at(const Network& network, Index first) {
  if (!starts_vector(network, first)) return {};
  const Vector3 values{network.observations[first].value, network.observations[first + 1].value,
                       network.observations[first + 2].value};
  return std::isnan(norm(values)) ? Vector3{} : values;
}

}  // namespace

LargeVector<Vector3> rough_places(const Network& network) {
  const Index count = size_of(network.stations);
  LargeVector<Vector3> places(count);
  std::vector<Index> reached;
  const auto is_reached = [&](Index station) { return places[station] != Vector3{}; };
  const auto reach = [&](Index station, const Vector3& place) {
    if (is_reached(station) || place == Vector3{}) return;
    places[station] = place;
    reached.push_back(station);
  };
  for (Index station = 0; station < count; ++station) {
    const Station& own = network.stations[station];
    if ((own.known & kHorizontal) == kHorizontal) reach(station, network.ellipsoid->geocentric(own.given));
  }
  if (size_of(reached) == count) return places;

  struct Step {
    Index to;
    std::array<float, 3> vector;
  };
  const Lists<Step> steps = gather_lists<Step>(count, [&](const auto& add) {
    for (Index index = 0; index < size_of(network.observations); ++index) {
      const Observation own = network.observations[index];
      if (own.ignored || (is_cartesian(own.kind) && component_of(own.kind) > 0)) continue;
      const Vector3 values = values_at(network, index);
      if (own.kind == Kind::x) reach(own.from, values);
      if (own.to == kNone) continue;
      const std::array vector{static_cast<float>(values[0]), static_cast<float>(values[1]),
                              static_cast<float>(values[2])};
      add(own.from, {own.to, vector});
      add(own.to, {own.from, {-vector[0], -vector[1], -vector[2]}});
    }
  });
  for (std::size_t next = 0; next < reached.size(); ++next) {  // NOLINT(modernize-loop-convert): it grows
    const Index from = reached[next];
    for (const auto& [to, vector] : steps[from]) reach(to, places[from] + Vector3{vector[0], vector[1], vector[2]});
  }
  const Vector3 anywhere = reached.empty() ? network.ellipsoid->geocentric({}) : places[reached.front()];
  for (Index station = 0; station < count; ++station) reach(station, anywhere);
  return places;
}

}  // namespace struve
