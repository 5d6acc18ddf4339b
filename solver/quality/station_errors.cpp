#include "solver/quality/station_errors.hpp"

#include <Eigen/LU>

#include "solver/network/models/line.hpp"

namespace struve {
namespace {

/// The station's diagonal block of a matrix on its own three axes, with zeros where one is not free.
Eigen::Matrix3d own_block(const BlockMatrix& matrix, const Unknowns::StationSlot& slot) {
  Eigen::Matrix3d block = Eigen::Matrix3d::Zero();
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
  LargeVector<std::uint8_t> coordinates = system.unknowns.coordinate_counts();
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

class LocalBlocks {
 public:
  explicit LocalBlocks(const System& system)
      : system_(system),
        entries_(std::ranges::count(system.unknowns.stations, kAllAxes, &Unknowns::StationSlot::free) > 0 ? 6 : 3),
        shares_(orientation_shares(system, entries_)) {}

  [[nodiscard]] LocalNormals of(Index station) const {
    const Unknowns::StationSlot& slot = system_.unknowns.stations[station];
    LocalNormals normals{};
    if (slot.at == kNone) return normals;
    Eigen::Matrix3d block = own_block(system_.normals->matrix, slot);
    const double* share = &shares_[entries_ * slot.at];
    for (int row = 0; row < 3; ++row) {
      if (!has_axis(slot.free, row)) continue;
      if (!system_.held.empty() && std::ranges::binary_search(system_.held, system_.unknowns.of_station(station, row)))
        block(row, row) /= 2;
      for (int column = 0; column <= row; ++column) {
        if (has_axis(slot.free, column)) normals[row * (row + 1) / 2 + column] = block(row, column) - *share++;
      }
    }
    return normals;
  }

 private:
  const System& system_;
  Count entries_;
  LargeVector<double> shares_;
};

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

std::array<float, 2> local_errors_of(const System& system, Index station, const LocalNormals& normals) {
  Eigen::Matrix3d block;
  block << normals[0], normals[1], normals[3], normals[1], normals[2], normals[4], normals[3], normals[4], normals[5];
  for (int axis = 0; axis < 3; ++axis) {
    if (!has_axis(system.unknowns.stations[station].free, axis)) block(axis, axis) = 1e30;
  }
  if (!(block.determinant() > 1e-12 * block.diagonal().prod())) return {NAN, NAN};
  const Eigen::Matrix3d cofactors = along_local_axes(system, station, block.inverse());
  return {static_cast<float>(std::sqrt(cofactors(kNorth, kNorth))),
          static_cast<float>(std::sqrt(cofactors(kEast, kEast)))};
}

LargeVector<std::array<float, 2>> local_errors(const System& system) {
  const LocalBlocks blocks(system);
  LargeVector<std::array<float, 2>> errors(system.problem.station_count());
  parallel_for(size_of(errors),
               [&](Index station) { errors[station] = local_errors_of(system, station, blocks.of(station)); });
  return errors;
}

std::vector<LocalNormals> local_normals(const System& system, std::span<const Index> stations) {
  const LocalBlocks blocks(system);
  std::vector<LocalNormals> normals;
  for (const Index station : stations) normals.push_back(blocks.of(station));
  return normals;
}

LargeVector<StationErrors> station_errors(const System& system, std::span<const std::array<float, 2>> local) {
  LargeVector<StationErrors> errors(system.problem.station_count());
  parallel_for(size_of(errors), [&](Index station) {
    if (station + 8 < size_of(errors) && system.unknowns.stations[station + 8].at != kNone) {
      prefetch(&system.normals->matrix
                    .values()[system.normals->matrix.column_offset(system.unknowns.stations[station + 8].at)]);
    }
    const Unknowns::StationSlot& slot = system.unknowns.stations[station];
    StationErrors& own = errors[station];
    own.observed = slot.observed;
    if (slot.at == kNone) return;
    own.estimated = (slot.geocentric ? kAllAxes : slot.free) & ~system.problem.fate[station].undetermined;
    own.local = local[station];
    const Eigen::Matrix3d q = along_local_axes(system, station, own_block(system.normals->matrix, slot));
    own.cofactors = {std::max(q(0, 0), 0.0), q(1, 0), std::max(q(1, 1), 0.0), q(2, 0), q(2, 1), std::max(q(2, 2), 0.0)};
  });
  return errors;
}

std::vector<RelativeError> relative_errors(const Solution& solution, std::span<const std::pair<Index, Index>> pairs) {
  const System& system = *solution.system;
  const Problem& problem = system.problem;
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
    const unsigned axes = system.settled_axes(pairs[pair].first) & system.settled_axes(pairs[pair].second);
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
