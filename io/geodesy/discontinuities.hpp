#pragma once

#include "solver/network/network.hpp"

namespace struve {

/// A time in which a mark stood still, as decimal years: start ≤ t < end.
struct Span {
  double start = -INFINITY;
  double end = INFINITY;

  bool operator==(const Span&) const = default;
};

/// The spans of the marks that have more than one, by their ids.
using Discontinuities = std::map<std::string, std::vector<Span>, std::less<>>;

/// Null if none holds that time.
const Span* span_at(std::span<const Span> spans, double time);

/// Gives each span that is observed a station of its own, named ID_yyyyddd after its start. They begin at the old
/// one's coordinates, and nothing ties them together. What has no date keeps the plain id. Returns, for each station
/// that was added, the one that it came from.
std::map<Index, Index> split_stations(Network& network, const Discontinuities& discontinuities);

}  // namespace struve
