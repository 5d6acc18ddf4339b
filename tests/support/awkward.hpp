#pragma once

#include "solver/network/network.hpp"

namespace struve::test {

/// A small network from the awkward end of practice.
struct AwkwardNetwork {
  Network network;
  bool free = false;   ///< it is meant for `--free`
  bool exact = false;  ///< the observations have no errors
  std::vector<Vector3> truth;
  /// The stations of the rigid bodies, as against what hangs on them. In a free network "undetermined" is relative to
  /// these.
  std::vector<bool> core;
  /// A part floats or turns on the ellipsoid, where the earth's curvature and the plumb lines may hold it, barely.
  bool held_by_curvature = false;
  std::string traits;  ///< in words: "ellipsoid spatial free hinge short-tie"
};

/// The same seed gives the same network, of 4 to about 20 stations.
AwkwardNetwork draw_awkward_network(std::uint64_t seed);

}  // namespace struve::test
