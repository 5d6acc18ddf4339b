#include "solver/classic/matrices.hpp"

#include <Eigen/Cholesky>

#include "solver/linear/packed_factor.hpp"
#include "struve/errors.hpp"

namespace struve {
namespace {

void standardize(const Linearization& at, const Equations& equations, StandardizedEquations& result) {
  const Network& network = at.job.network;
  const Index rows = equations.size();
  GroupColumns columns;
  columns.number(equations);
  Eigen::MatrixXd augmented = Eigen::MatrixXd::Zero(rows, columns.size() + 1);
  Eigen::MatrixXd correlations = Eigen::MatrixXd::Identity(rows, rows);
  for (Index column = 0; column < columns.size(); ++column) {
    for (const auto& [row, value] : columns.entries(column)) augmented(row, column) = value;
  }
  for (Index row = 0; row < rows; ++row) {
    augmented(row, columns.size()) = equations[row].misclosure;
    for (Index other = 0; other < row; ++other) {
      const CorrelatedGroup& group = network.correlated[equations[row].record->group];
      correlations(row, other) = network.correlation(group, equations[row].record->index - group.first,
                                                     equations[other].record->index - group.first);
    }
  }
  correlations.llt().matrixL().solveInPlace(augmented);
  for (Index row = 0; row < rows; ++row) {
    for (Index column = 0; column < columns.size(); ++column) {
      const Index unknown = at.layout.plan.first_unknown[columns[column].at] + columns[column].within;
      if (augmented(row, column) != 0)
        result.design.push_back({size_of(result.misclosures), unknown, augmented(row, column)});
    }
    result.misclosures.push_back(augmented(row, columns.size()));
    result.observations.push_back(equations[row].record->index);
  }
}

template <class Value>
std::vector<Triplet> upper_entries(Index first, Index end, const Value& value) {
  std::vector<Triplet> entries;
  for (Index column = first; column < end; ++column) {
    for (Index row = first; row <= column; ++row) {
      if (value(row, column) != 0) entries.push_back({row, column, value(row, column)});
    }
  }
  return entries;
}

}  // namespace

StandardizedEquations standardized_equations(const Linearization& at) {
  StandardizedEquations result;
  for_input_stretch(at, 0, at.job.observation_count(),
                    [&](const Equations& equations) { standardize(at, equations, result); });
  return result;
}

Triangles last_rows_of_triangles(const Job& job, const Selection& selection, Solution& solution, Index first) {
  const Index size = solution.layout->size();
  Rank rank =
      judge_rank(job, selection, *solution.layout, solution.estimate, solution.factor.get(), Scrutiny::position);
  for (Defect& defect : rank.defects) defect.has_datum = false;
  if (rank.defect() > 0)
    throw UnsolvableError("the network is singular, so it has no triangles: " +
                          describe_faults(job, *solution.layout, rank).front());
  factorize(job, selection, solution);
  if (auto* packed = dynamic_cast<PackedFactor*>(solution.factor.get())) {
    const auto cell = [&](Index row, Index column) { return packed->column(column)[row]; };
    Triangles triangles{upper_entries(first, size, cell)};
    packed->invert_triangle();
    triangles.moduli = upper_entries(first, size, cell);
    return triangles;
  }
  // Column k of C is T⁻¹eₖ, and the last rows of two inverse triangles are inverse to each other.
  const Index count = size - first;
  Eigen::MatrixXd moduli(count, count);
  for (Index column = 0; column < count; ++column) {
    LargeVector<double> unit(size);
    unit[first + column] = 1;
    solution.factor->backward(unit);
    moduli.col(column) = Eigen::Map<const Eigen::VectorXd>(&unit[first], count);
  }
  const Eigen::MatrixXd factor = moduli.triangularView<Eigen::Upper>().solve(Eigen::MatrixXd::Identity(count, count));
  return {upper_entries(first, size, [&](Index row, Index column) { return factor(row - first, column - first); }),
          upper_entries(first, size, [&](Index row, Index column) { return moduli(row - first, column - first); })};
}

}  // namespace struve
