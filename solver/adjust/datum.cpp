#include "solver/adjust/datum.hpp"

#include <fmt/core.h>

#include "solver/network/covariance.hpp"
#include "struve/errors.hpp"

namespace struve {

Datum::Datum(System& system, std::vector<Defect> defects) : system_(system) {
  const Problem& problem = system.problem;
  const bool coupled = std::ranges::any_of(system.unknowns.parameters, [](Index at) { return at != kNone; });
  if (!coupled && !defects.empty()) group_of_.resize(system.size(), kNone);
  system.held.clear();
  for (Defect& defect : defects) {
    system.held.insert(system.held.end(), defect.held.begin(), defect.held.end());
    std::vector<Coordinate> coordinates;
    for (const Index station : defect.stations) {
      const Axes marked = problem.options.free ? kAllAxes : problem.network.stations[station].datum;
      const unsigned axes =
          marked & defect.axes & system.unknowns.stations[station].free & ~problem.fate[station].undetermined;
      for (int axis = 0; axis < 3; ++axis) {
        if (has_axis(axes, axis)) coordinates.push_back({station, axis, system.unknowns.of_station(station, axis)});
      }
    }
    if (coordinates.empty()) {
      unfilled_.push_back(std::move(defect));
      continue;
    }
    if (!coupled || groups_.empty()) groups_.emplace_back();
    Group& group = groups_.back();
    group.held.insert(group.held.end(), defect.held.begin(), defect.held.end());
    group.coordinates.insert(group.coordinates.end(), coordinates.begin(), coordinates.end());
    columns_ = std::max(columns_, size_of(group.held));
    for (Index next = 0; !coupled && next < size_of(defect.moved); ++next)
      group_of_[defect.moved[next]] = size_of(groups_) - 1;
  }
  std::ranges::sort(system.held);
}

void Datum::find_null_vectors() {
  if (!is_free()) return;
  null_vectors_ = {};
  null_vectors_.resize(Count{columns_} * system_.size());
  for (const Group& group : groups_) {
    for (Index column = 0; column < size_of(group.held); ++column) {
      const Index unknown = group.held[column];
      null_vectors_[cell(unknown, column)] = system_.normals->matrix.entry(unknown, unknown) / 2;
    }
  }
  system_.factor->solve(null_vectors_);
  for (Group& group : groups_) {
    SquareMatrix products(size_of(group.held));
    for (const Coordinate& coordinate : group.coordinates) {
      for (Index row = 0; row < products.size(); ++row) {
        for (Index column = 0; column < products.size(); ++column) {
          products(row, column) +=
              null_vectors_[cell(coordinate.unknown, row)] * null_vectors_[cell(coordinate.unknown, column)];
        }
      }
    }
    std::optional<SquareMatrix> inverse = invert_definite(products);
    if (!inverse || group.coordinates.size() < group.held.size()) {
      throw UnsolvableError(fmt::format(
          "the datum stations around {} cannot fill a defect of {}: mark more stations as datum, or use --free",
          system_.problem.network.station_names[group.coordinates[0].station], group.held.size()));
    }
    group.inverse = std::move(*inverse);
  }
}

std::vector<double> Datum::fit(const Group& group, const std::function<double(const Coordinate&)>& value) const {
  const Index size = group.inverse.size();
  std::vector<double> projections(size);
  for (const Coordinate& coordinate : group.coordinates) {
    const double own = value(coordinate);
    for (Index column = 0; column < size; ++column)
      projections[column] += null_vectors_[cell(coordinate.unknown, column)] * own;
  }
  std::vector<double> coefficients(size);
  for (Index row = 0; row < size; ++row) {
    for (Index column = 0; column < size; ++column)
      coefficients[row] += group.inverse(row, column) * projections[column];
  }
  return coefficients;
}

void Datum::add_motion(double* target, double factor, const std::vector<std::vector<double>>& coefficients) const {
  parallel_for(system_.size(), [&](Index unknown) {
    if (group_of(unknown) == kNone) return;
    const std::vector<double>& own = coefficients[group_of(unknown)];
    for (Index column = 0; column < size_of(own); ++column)
      target[unknown] += factor * own[column] * null_vectors_[cell(unknown, column)];
  });
}

void Datum::constrain(std::span<double> step) const {
  if (!is_free()) return;
  const Problem& problem = system_.problem;
  std::vector<std::vector<double>> motions;
  for (const Group& group : groups_) {
    motions.push_back(fit(group, [&](const Coordinate& coordinate) {
      return step[coordinate.unknown] + problem.estimate.correction({coordinate.station, coordinate.axis});
    }));
  }
  add_motion(step.data(), -1, motions);
}

/// With B = W G (GᵀWG)⁻¹ and U = Q B, V = U − ½ G BᵀU.
void Datum::prepare_cofactors() {
  if (!is_free()) return;
  partners_.resize(null_vectors_.size());
  for (const Group& group : groups_) {
    for (const Coordinate& coordinate : group.coordinates) {
      for (Index row = 0; row < group.inverse.size(); ++row) {
        for (Index column = 0; column < group.inverse.size(); ++column) {
          partners_[cell(coordinate.unknown, column)] +=
              null_vectors_[cell(coordinate.unknown, row)] * group.inverse(row, column);
        }
      }
    }
  }
  system_.factor->solve(partners_);
  for (Index column = 0; column < columns_; ++column) {
    std::vector<std::vector<double>> motions;
    for (const Group& group : groups_) {
      motions.push_back(
          fit(group, [&](const Coordinate& coordinate) { return partners_[cell(coordinate.unknown, column)]; }));
    }
    add_motion(&partners_[cell(0, column)], -0.5, motions);
  }
}

double Datum::correction(Index first, Index second) const {
  if (group_of(first) == kNone || group_of(first) != group_of(second)) return 0;
  double sum = 0;
  for (Index column = 0; column < size_of(groups_[group_of(first)].held); ++column) {
    sum += null_vectors_[cell(first, column)] * partners_[cell(second, column)] +
           partners_[cell(first, column)] * null_vectors_[cell(second, column)];
  }
  return sum;
}

void Datum::transform(BlockMatrix& cofactors) const {
  if (!is_free()) return;
  cofactors.for_each_entry(
      [&](Index row, Index column, Count offset) { cofactors.values()[offset] -= correction(row, column); });
  cofactors.mirror_diagonal_blocks();
}

void Datum::transform(const FunctionGroup& functions, SquareMatrix& cofactors) const {
  for (Index row = 0; is_free() && row < cofactors.size(); ++row) {
    for (Index column = 0; column < cofactors.size(); ++column) {
      for (const Term& first : functions[row]) {
        for (const Term& second : functions[column]) {
          cofactors(row, column) -= first.coefficient * second.coefficient * correction(first.unknown, second.unknown);
        }
      }
    }
  }
}

}  // namespace struve
