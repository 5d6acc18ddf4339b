#include "solver/network/covariance.hpp"

#include <Eigen/Core>

#include "solver/network/model.hpp"

namespace struve {
namespace {

double baseline_length(const Network& network, Index member) {
  const Observation& own = network.observations[member];
  const Index first = member - component_of(own.kind);
  double length_squared = 0;
  for (Index index = std::max(first, 0); index < std::min(first + 3, size_of(network.observations)); ++index) {
    const Observation& other = network.observations[index];
    if (is_cartesian(other.kind) && other.from == own.from && other.to == own.to) length_squared += square(other.value);
  }
  return std::sqrt(length_squared);
}

}  // namespace

SquareMatrix covariance_of(const Network& network, Index first, Index count) {
  SquareMatrix covariance(count);
  for (Index row = 0; row < count; ++row) {
    const Observation& own = network.observations[first + row];
    covariance(row, row) = square(own.sigma);
    if (!own.correlated) continue;
    const CorrelatedGroup& group = network.correlated[network.group_of(first + row)];
    for (Index column = group.first - first; column < row; ++column) {
      covariance(row, column) = covariance(column, row) =
          network.correlation(group, first + row - group.first, first + column - group.first) * own.sigma *
          network.observations[first + column].sigma;
    }
  }
  return covariance;
}

void scale_gnss(SquareMatrix& covariance, std::span<const Vector3> verticals, double horizontal, double vertical) {
  Eigen::Map<Eigen::MatrixXd> matrix(covariance.data(), covariance.size(), covariance.size());
  for (Eigen::Index member = 0; member < std::ssize(verticals); ++member) {
    const Eigen::Vector3d up(verticals[member].data());
    const Eigen::Matrix3d factors =
        horizontal * Eigen::Matrix3d::Identity() + (vertical - horizontal) * up * up.transpose();
    matrix.middleRows<3>(3 * member) = factors.lazyProduct(matrix.middleRows<3>(3 * member)).eval();
    matrix.middleCols<3>(3 * member) = matrix.middleCols<3>(3 * member).lazyProduct(factors).eval();
  }
}

void reweight_gnss(Network& network, const GnssWeighting& weighting) {
  if (weighting == GnssWeighting{}) return;
  for (Index index = 0; index < size_of(network.observations); ++index) {
    Observation& observation = network.observations[index];
    if (!is_cartesian(observation.kind)) continue;
    const double added = observation.to == kNone
                             ? square(weighting.centring)
                             : 2 * square(weighting.centring) +
                                   square(weighting.constant + 1e-6 * weighting.ppm * baseline_length(network, index));
    const double scaled = observation.sigma * std::sqrt(weighting.variance_scale);
    observation.sigma = std::sqrt(square(scaled) + added);
    if (!observation.correlated) continue;
    const CorrelatedGroup& group = network.correlated[network.group_of(index)];
    for (Count other = 0; other < group.count; ++other) {
      const auto [column, row] = std::minmax<Count>({other, index - group.first});
      if (row != column)
        network.correlations[group.offset + row * (row - 1) / 2 + column] *= scaled / observation.sigma;
    }
  }
}

}  // namespace struve
