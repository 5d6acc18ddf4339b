#include "solver/network/gnss_factors.hpp"

#include "solver/network/covariance.hpp"
#include "solver/network/model.hpp"
#include "solver/network/rough_places.hpp"
#include "struve/errors.hpp"

namespace struve {
namespace {

void store(Network& network, const CorrelatedGroup& group, const SquareMatrix& covariance) {
  Count next = group.offset;
  for (Index row = 0; row < group.count; ++row) {
    Observation& own = network.observations[group.first + row];
    own.sigma = std::sqrt(covariance(row, row));
    own.correlated = true;
    for (Index column = 0; column < row; ++column)
      network.correlations[next++] =
          covariance(row, column) / std::sqrt(covariance(row, row) * covariance(column, column));
  }
}

}  // namespace

void apply_gnss_factors(Network& network, std::span<const GnssFactors> factors) {
  if (std::ranges::all_of(factors, [](const GnssFactors& own) { return own == GnssFactors{}; })) return;
  const Network& given = network;
  const LargeVector<Vector3> places = network.ellipsoid ? rough_places(network) : LargeVector<Vector3>();
  const auto vertical = [&](const Observation& own) -> Vector3 {
    if (!network.ellipsoid) return {0, 0, 1};
    const Vector3 middle = 0.5 * (places[own.from] + places[own.to == kNone ? own.from : own.to]);
    return network.ellipsoid->frame_at(network.ellipsoid->geographic(middle)).up();
  };

  LargeVector<CorrelatedGroup> added;  // the components of a vector that were independent are so no longer
  for (Index index = 0; index < size_of(given.observations); ++index) {
    const Observation first = given.observations[index];
    if (!is_cartesian(first.kind) || factors[first.group] == GnssFactors{}) continue;
    CorrelatedGroup group{index, 3, std::ssize(network.correlations)};
    if (first.correlated) group = network.correlated[network.group_of(index)];
    std::vector<Vector3> verticals;
    for (Index member = group.first; member < group.first + group.count; member += 3) {
      const bool whole = group.count % 3 == 0 && starts_vector(given, member) &&
                         given.observations[member + 2].correlated == first.correlated;
      if (!whole || factors[given.observations[member].group] != factors[first.group]) {
        throw InputError(network.describe(network.place_of(index)) +
                         ": horizontal and vertical factors need whole vectors or positions, and the same for all that "
                         "are correlated");
      }
      verticals.push_back(vertical(given.observations[member]));
    }
    SquareMatrix covariance = covariance_of(network, group.first, group.count);
    scale_gnss(covariance, verticals, factors[first.group].horizontal, factors[first.group].vertical);
    if (!first.correlated) {
      added.push_back(group);
      network.correlations.append(Vector3{});
    }
    store(network, group, covariance);
    index = group.first + group.count - 1;
  }
  network.correlated.append(added);
  std::ranges::sort(network.correlated, {}, &CorrelatedGroup::first);
}

}  // namespace struve
