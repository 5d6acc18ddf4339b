#include "solver/classic/matrices.hpp"

#include <Eigen/Cholesky>

#include "solver/adjust/undetermined.hpp"
#include "solver/linear/packed_factor.hpp"
#include "struve/errors.hpp"

namespace struve {
namespace {

void standardize(const System& system, Equations& equations, StandardizedEquations& result) {
  const Index rows = equations.size();
  const Index columns = equations.number_columns();
  Eigen::MatrixXd augmented = Eigen::MatrixXd::Zero(rows, columns + 1);
  Eigen::MatrixXd correlations(rows, rows);
  for (Index row = 0; row < rows; ++row) {
    augmented(row, columns) = equations.misclosure(row);
    for (const Equations::Part& part : equations.parts(row)) {
      for (Index within = 0; within < part.width; ++within)
        augmented(row, part.column + within) = part.coefficients[within];
    }
    for (Index other = 0; other < rows; ++other) {
      const Network& network = system.problem.network;
      const CorrelatedGroup group =
          rows == 1 ? CorrelatedGroup{} : network.correlated[network.group_of(equations.observation(0))];
      correlations(row, other) = network.correlation(group, equations.observation(row) - group.first,
                                                     equations.observation(other) - group.first);
    }
  }
  correlations.llt().matrixL().solveInPlace(augmented);
  for (Index row = 0; row < rows; ++row) {
    for (const Equations::Node& node : equations.nodes()) {
      for (Index within = 0; within < node.width; ++within) {
        const double value = augmented(row, node.column + within);
        if (value != 0)
          result.design.push_back({size_of(result.misclosures), system.plan.first_unknown[node.at] + within, value});
      }
    }
    result.misclosures.push_back(augmented(row, columns));
    result.observations.push_back(equations.observation(row));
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

StandardizedEquations standardized_equations(const System& system) {
  const Network& network = system.problem.network;
  StandardizedEquations result;
  Equations equations(system.problem, system.unknowns);
  for (Index first = 0, end = 0; first < size_of(network.observations); first = end) {
    end = network.correlated_range(first).second;
    equations.load(first, end, nullptr);
    if (equations.size() > 0) standardize(system, equations, result);
  }
  return result;
}

Triangles last_rows_of_triangles(System& system, Index first) {
  const Index size = system.size();
  system.factorize();
  if (!system.undetermined.empty()) throw UnsolvableError(describe_weakness(system, {}));
  if (auto* packed = dynamic_cast<PackedFactor*>(system.factor.get())) {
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
    system.factor->backward(unit);
    moduli.col(column) = Eigen::Map<const Eigen::VectorXd>(&unit[first], count);
  }
  const Eigen::MatrixXd factor = moduli.triangularView<Eigen::Upper>().solve(Eigen::MatrixXd::Identity(count, count));
  return {upper_entries(first, size, [&](Index row, Index column) { return factor(row - first, column - first); }),
          upper_entries(first, size, [&](Index row, Index column) { return moduli(row - first, column - first); })};
}

}  // namespace struve
