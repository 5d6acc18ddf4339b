#pragma once

#include "solver/network/network.hpp"

namespace struve {

enum class NetworkKind : std::uint8_t { plane, ellipsoid, gnss, traverse, levelling, hubs };
inline constexpr std::array<std::string_view, 6> kNetworkKinds{"plane",    "ellipsoid", "gnss",
                                                               "traverse", "levelling", "hubs"};

struct GeneratorOptions {
  NetworkKind kind = NetworkKind::plane;
  Index stations = 1000;
  std::uint64_t seed = 1;
  double offset = 0.1;      ///< metres: the sigma of the approximate coordinates
  bool coordinates = true;  ///< without them, only the fixed stations have any
};

struct GeneratedNetwork {
  Network network;
  LargeVector<Vector3> positions;  ///< the true ones
  std::vector<double> parameters;  ///< the true ones
  Axes axes = 0;                   ///< those that the observations determine
};

/// A simulated survey; docs/generator.md describes the kinds. The same options give the same network.
GeneratedNetwork generate_network(const GeneratorOptions& options);

}  // namespace struve
