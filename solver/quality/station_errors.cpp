#include "solver/quality/station_errors.hpp"

#include <Eigen/LU>

#include "solver/network/models/line.hpp"

namespace struve {
namespace {

/// The station's diagonal block of a matrix on its own three axes, with `filler` on the diagonal where one is not free.
Eigen::Matrix3d own_block(const BlockMatrix& matrix, const Unknowns::StationSlot& slot, double filler) {
  Eigen::Matrix3d block = filler * Eigen::Matrix3d::Identity();
  const double* values = matrix.values().data() + matrix.column_offset(slot.at);
  for (int row = 0; row < 3; ++row) {
    for (int column = 0; column < 3; ++column) {
      if (has_axis(slot.free, row) && has_axis(slot.free, column))
        block(row, column) = values[slot.within(row) * slot.width + slot.within(column)];
    }
  }
  return block;
}

Eigen::Matrix3d along_local_axes(const System& system, Index station, const Eigen::Matrix3d& cofactors) {
  if (!system.unknowns.stations[station].geocentric) return cofactors;
  const LocalFrame& frame = system.problem.estimate.frame(station);
  Eigen::Matrix3d axes;
  axes << Eigen::Vector3d(frame.north().data()), Eigen::Vector3d(frame.east().data()),
      Eigen::Vector3d(frame.up().data());
  return axes.transpose() * cofactors * axes;
}

/// For each position, Σ n nᵀ / Nzz over the orientations z, where n couples z with the node's coordinates. The sums are
/// lower triangles by rows, and there are only three entries if no station has more than two coordinates.
LargeVector<double> orientation_shares(const System& system, Count entries) {
  const EliminationPlan& plan = system.plan;
  const BlockMatrix& matrix = system.normals->matrix;
  LargeVector<double> shares(entries * plan.node_count());
  LargeVector<std::uint8_t> coordinates(plan.node_count());
  for (const Unknowns::StationSlot& slot : system.unknowns.stations) {
    if (slot.at != kNone) coordinates[slot.at] = static_cast<std::uint8_t>(slot.coordinates());
  }
  for (const Index at : system.unknowns.parameters) {
    if (at != kNone) coordinates[at] = 1;
  }
  // `block` couples the coordinates of one node, `step` apart, with the unknowns of another, `series_step` apart.
  const auto add = [&](Index own, Index other, const double* block, Count step, Count series_step) {
    for (Index series = coordinates[other]; series < plan.width(other); ++series) {
      const double* coupling = block + series * series_step;
      const double weight = 1 / matrix.values()[matrix.diagonal_offset(other, series)];
      double* sum = &shares[entries * own];
      for (Count row = 0; row < coordinates[own]; ++row) {
        for (Count column = 0; column <= row; ++column)
          *sum++ += weight * coupling[row * step] * coupling[column * step];
      }
    }
  };
  for (Index column = 0; column < plan.node_count(); ++column) {
    for (const BlockMatrix::Block& block : matrix.blocks(column)) {
      const double* values = matrix.values().data() + matrix.offset(block, column);
      add(block.row, column, values, plan.width(column), 1);
      if (block.row != column) add(column, block.row, values, 1, plan.width(column));
    }
  }
  return shares;
}

}  // namespace

double StationErrors::along(const Vector3& direction) const {
  double variance = 0;
  for (int row = 0; row < 3; ++row) {
    for (int column = 0; column < 3; ++column) variance += direction[row] * cofactor(row, column) * direction[column];
  }
  return std::sqrt(std::max(variance, 0.0));
}

ErrorEllipse StationErrors::ellipse() const {
  const double mean = (cofactor(kNorth, kNorth) + cofactor(kEast, kEast)) / 2;
  const double half_difference = (cofactor(kNorth, kNorth) - cofactor(kEast, kEast)) / 2;
  const double radius = std::sqrt(square(half_difference) + square(cofactor(kNorth, kEast)));
  const double azimuth = std::atan2(cofactor(kNorth, kEast), half_difference) / 2;
  return {std::sqrt(std::max(mean + radius, 0.0)), std::sqrt(std::max(mean - radius, 0.0)),
          azimuth < 0 ? azimuth + kPi : azimuth};
}

LargeVector<std::array<float, 2>> local_errors(const System& system) {
  const bool spatial =
      std::ranges::any_of(system.unknowns.stations, [](const auto& slot) { return slot.free == kAllAxes; });
  const Count entries = spatial ? 6 : 3;
  const LargeVector<double> shares = orientation_shares(system, entries);
  LargeVector<std::array<float, 2>> errors(system.problem.station_count());
  parallel_for(size_of(errors), [&](Index station) {
    const Unknowns::StationSlot& slot = system.unknowns.stations[station];
    if (slot.at == kNone) return;
    Eigen::Matrix3d block = own_block(system.normals->matrix, slot, 1e30);
    for (int row = 0; row < 3; ++row) {
      if (!has_axis(slot.free, row)) continue;
      if (!system.held.empty() && std::ranges::binary_search(system.held, system.unknowns.of_station(station, row)))
        block(row, row) /= 2;
      for (int column = 0; column <= row; ++column) {
        if (!has_axis(slot.free, column)) continue;
        block(column, row) = block(row, column) -=
            shares[entries * slot.at + slot.within(row) * (slot.within(row) + 1) / 2 + slot.within(column)];
      }
    }
    const Eigen::Matrix3d cofactors = along_local_axes(system, station, block.inverse());
    const bool definite = block.determinant() > 1e-12 * block.diagonal().prod();
    for (const int axis : {kNorth, kEast})
      errors[station][axis] = definite ? static_cast<float>(std::sqrt(cofactors(axis, axis))) : NAN;
  });
  return errors;
}

LargeVector<StationErrors> station_errors(const System& system, std::span<const std::array<float, 2>> local) {
  LargeVector<StationErrors> errors(system.problem.station_count());
  parallel_for(size_of(errors), [&](Index station) {
    if (station + 8 < size_of(errors) && system.unknowns.stations[station + 8].at != kNone) {
      __builtin_prefetch(
          &system.normals->matrix
               .values()[system.normals->matrix.column_offset(system.unknowns.stations[station + 8].at)]);
    }
    const Unknowns::StationSlot& slot = system.unknowns.stations[station];
    StationErrors& own = errors[station];
    own.observed = slot.observed;
    if (slot.at == kNone) return;
    own.estimated = (slot.geocentric ? kAllAxes : slot.free) & ~system.problem.fate[station].undetermined;
    own.local = local[station];
    const Eigen::Matrix3d q = along_local_axes(system, station, own_block(system.normals->matrix, slot, 0));
    own.cofactors = {std::max(q(0, 0), 0.0), q(1, 0), std::max(q(1, 1), 0.0), q(2, 0), q(2, 1), std::max(q(2, 2), 0.0)};
  });
  return errors;
}

std::vector<RelativeError> relative_errors(const Solution& solution, std::span<const std::pair<Index, Index>> pairs) {
  const System& system = *solution.system;
  const Problem& problem = system.problem;
  const auto settled_axes = [&](Index station) {
    return (system.unknowns.stations[station].observed | problem.network.stations[station].fixed) &
           ~problem.fate[station].undetermined;
  };
  std::vector<FunctionGroup> groups;
  std::vector<RelativeError> errors;
  for (const auto& [from, to] : pairs) {
    const Geodesic line = models::line_between(problem.estimate, from, to);
    FunctionGroup& group = groups.emplace_back(3);
    for (const auto& [station, ahead, sign] : {std::tuple(from, line.start, -1.0), std::tuple(to, line.end, 1.0)}) {
      system.add_terms(group[0], station, sign * Vector3{ahead[kNorth], ahead[kEast], 0});
      system.add_terms(group[1], station, sign * Vector3{-ahead[kEast], ahead[kNorth], 0});
      system.add_terms(group[2], station, {0, 0, sign});
    }
    errors.push_back({.distance = line.length});
  }
  const std::vector<SquareMatrix> cofactors = solution.cofactors(groups);
  for (std::size_t pair = 0; pair < pairs.size(); ++pair) {
    const unsigned axes = settled_axes(pairs[pair].first) & settled_axes(pairs[pair].second);
    const auto error = [&](Index function, Axes needed) {
      return (axes & needed) == needed && !groups[pair][function].empty()
                 ? std::sqrt(std::max(cofactors[pair](function, function), 0.0))
                 : NAN;
    };
    errors[pair] = {(axes & kHorizontal) == kHorizontal ? errors[pair].distance : NAN, error(0, kHorizontal),
                    error(1, kHorizontal), error(2, kVertical)};
  }
  return errors;
}

}  // namespace struve
