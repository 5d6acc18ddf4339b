#pragma once

#include "io/formats/read_network.hpp"
#include "io/geodesy/geoid_grid.hpp"
#include "solver/network/network_builder.hpp"

namespace struve {

/// Gives stations their geoid heights and deflections from grids: the first that holds a station counts. Values that
/// the input has for a station stay.
class GeoidValues {
 public:
  /// Opens a grid as the builder's current source. Throws InputError.
  void add_grid(const Input& input, NetworkBuilder& builder);
  /// Before the builder finishes, since a position may be observed with its height above the geoid.
  void serve_positions(NetworkBuilder& builder);
  /// Throws an InputError that names the stations outside all grids. Those in `origins` are copies of others.
  void serve_all(Network& network, const std::map<Index, Index>& origins, const ReadOptions& options);

 private:
  struct Grid {
    std::string name;
    std::unique_ptr<GeoidGrid> values;
    Count served = 0;
  };

  /// The grid that gave the values; null if none holds the place.
  Grid* assign(Network& network, Index station, const Vector3& geographic);
  std::map<Index, Vector3> find_places(Network& network, std::span<const Index> stations, const ReadOptions& options);

  std::vector<Grid> grids_;
  std::vector<bool> has_own_;
};

}  // namespace struve
