#include "io/formats/geoid_values.hpp"

#include <fmt/core.h>

#include "solver/adjustment.hpp"
#include "solver/network/rough_places.hpp"

namespace struve {
namespace {

bool is_placed(Axes known) { return (known & kHorizontal) == kHorizontal; }

}  // namespace

void GeoidValues::add_grid(const Input& input, NetworkBuilder& builder) {
  grids_.push_back({input.name, GeoidGrid::open(input, builder.network().warnings)});
  ByteReader bytes(input);
  for (std::vector<char> piece(1 << 16); bytes.read(piece) > 0;) {
  }
  builder.network().sources.back().checksum = bytes.checksum();
  builder.expect_geoid();
}

void GeoidValues::serve_positions(NetworkBuilder& builder) {
  if (grids_.empty()) return;
  const Network& network = builder.network();
  for (Index station = 0; station < size_of(network.stations); ++station)
    has_own_.push_back(builder.has_geoid(station));
  for (Index index = 0; network.ellipsoid && index < builder.observation_count(); ++index) {
    const Observation own = network.observations[index];
    if (own.kind != Kind::x || builder.has_geoid(own.from) || !is_placed(network.stations[own.from].known)) continue;
    for (auto grid = grids_.begin(); grid != grids_.end() && !builder.has_geoid(own.from); ++grid) {
      if (const auto geoid = grid->values->at(network.stations[own.from].given, *network.ellipsoid))
        builder.set_geoid(own.from, *geoid);
    }
  }
}

GeoidValues::Grid* GeoidValues::assign(Network& network, Index station, const Vector3& geographic) {
  for (Grid& grid : grids_) {
    const std::optional<Geoid> geoid = grid.values->at(geographic, *network.ellipsoid);
    if (!geoid) continue;
    if (network.stations[station].orthometric)
      network.stations[station].given[kUp] += geoid->height - network.geoid[station].height;
    network.geoid[station] = *geoid;
    return &grid;
  }
  return nullptr;
}

/// The geoid is needed where a station is, and where it is may depend on the geoid. So a first adjustment, with the
/// geoid of their neighbours, places the stations that have no coordinates.
std::map<Index, Vector3> GeoidValues::find_places(Network& network, std::span<const Index> stations,
                                                  const ReadOptions& options) {
  Network trial = network;
  const LargeVector<Vector3> rough = rough_places(network);
  for (const Index station : stations) assign(trial, station, network.ellipsoid->geographic(rough[station]));
  trial.wishes = {};
  std::map<Index, Vector3> places;
  const Adjustment first = adjust(
      std::move(trial),
      {.factor = {.memory = options.memory, .scratch = options.scratch, .progress = options.progress}, .free = true});
  for (const Index station : stations) {
    if (is_placed(first.known_axes(station))) places[station] = first.position(station);
  }
  return places;
}

void GeoidValues::serve_all(Network& network, const std::map<Index, Index>& origins, const ReadOptions& options) {
  if (grids_.empty()) return;
  if (!network.ellipsoid)
    throw InputError(grids_.front().name +
                     ": a geoid grid needs a network on an ellipsoid, and this one is on the plane");
  network.geoid.resize(network.stations.size());
  has_own_.resize(network.stations.size());
  for (const auto& [station, origin] : origins) has_own_[station] = has_own_[origin];

  std::vector<Index> outside;
  const auto serve = [&](Index station, const Vector3& place) {
    Grid* grid = assign(network, station, place);
    if (grid == nullptr) return outside.push_back(station);
    ++grid->served;
  };
  std::vector<Index> unplaced;
  for (Index station = 0; station < size_of(network.stations); ++station) {
    if (has_own_[station]) continue;
    is_placed(network.stations[station].known) ? serve(station, network.stations[station].given)
                                               : unplaced.push_back(station);
  }

  std::vector<bool> can_be_placed(network.stations.size());
  std::vector<bool> above_ellipsoid(network.stations.size());
  for (Index index = 0; !unplaced.empty() && index < size_of(network.observations); ++index) {
    const Observation own = std::as_const(network).observations[index];
    if (own.ignored) continue;
    if (own.kind == Kind::ellipsoidal_height) above_ellipsoid[own.from] = true;
    if (axes_of(network, own) != kVertical)
      network.for_stations(own, [&](Index station) { can_be_placed[station] = true; });
  }
  const bool needs_trial =
      outside.empty() && std::ranges::any_of(unplaced, [&](Index station) { return can_be_placed[station]; });
  for (const auto& [station, place] :
       needs_trial ? find_places(network, unplaced, options) : std::map<Index, Vector3>()) {
    serve(station, place);
    has_own_[station] = true;
  }
  std::erase_if(unplaced, [&](Index station) { return has_own_[station]; });

  if (!outside.empty()) {
    throw InputError(
        fmt::format("outside the geoid grid {}, or at a gap in it: {}; a further --geoid can give their values",
                    grids_.front().name, list_names(network.station_names, outside, 30)));
  }
  for (const Index station : unplaced) {
    const Station& own = network.stations[station];
    if (above_ellipsoid[station] || (has_axis(own.fixed, kUp) && !own.orthometric))
      throw InputError(
          fmt::format("station {} has an ellipsoidal height, and no position at which to look up the geoid",
                      network.station_names[station]));
  }
  if (!unplaced.empty())
    network.warnings.push_back("with no position at which to look up the geoid, these get only a height above it: " +
                               list_names(network.station_names, unplaced));
  for (const Grid& grid : grids_) {
    network.operations.push_back({"geoid from " + grid.name, grid.served});
    if (grid.served == 0) network.warnings.push_back(fmt::format("no station takes its geoid from {}", grid.name));
  }
}

}  // namespace struve
