#pragma once

#include "solver/network/network.hpp"

namespace struve {

enum class NetworkKind : std::uint8_t { plane, ellipsoid, gnss, traverse, levelling, hubs, national };
inline constexpr std::array<std::string_view, 7> kNetworkKinds{"plane",     "ellipsoid", "gnss",    "traverse",
                                                               "levelling", "hubs",      "national"};

struct GeneratorOptions {
  NetworkKind kind = NetworkKind::plane;
  Index stations = 1000;
  std::uint64_t seed = 1;
  std::optional<double> offset;  ///< metres: the sigma of the approximate coordinates; each kind has a default
  bool coordinates = true;       ///< without them, only the fixed stations have any
  double blunders = 0;           ///< the share of the observations that have one
};

struct Blunder {
  Index observation = kNone;
  double size = 0;  ///< what was added to the value, in sigmas
};

struct GeneratedNetwork {
  Network network;
  LargeVector<Vector3> positions;      ///< the true ones
  std::vector<double> parameters;      ///< the true ones
  Axes axes = 0;                       ///< those that the observations determine
  Index first_bench_mark = INT32_MAX;  ///< from this station on, they determine only the height
  std::vector<Blunder> blunders;       ///< in the order of the observations

  [[nodiscard]] Axes axes_of(Index station) const { return station < first_bench_mark ? axes : kVertical; }
};

/// A simulated survey; docs/generator.md describes the kinds. The same options give the same network.
GeneratedNetwork generate_network(const GeneratorOptions& options);

}  // namespace struve
