#include "solver/quality/reliability.hpp"

#include <Eigen/Dense>

namespace struve {
namespace {

constexpr double kShiftToDetect = Reliability::kShiftToDetect;
constexpr double kLeastTestable = 1e-6;

using Part = Equations::Part;

class Assessor {
 public:
  Assessor(const Solution& solution, Reliability& result, std::span<const std::uint8_t> coordinates)
      : network_(solution.system->problem.network),
        cofactors_(solution.system->normals->matrix),
        before_(solution.iteration.misclosures_before),
        coordinates_(coordinates),
        result_(result) {}

  void assess(Equations& equations) {
    if (equations.size() == 1) {
      assess_single(equations);
    } else if (equations.size() == 3 && equations.number_columns() <= 12) {
      assess_group<3, 12>(equations);
    } else {
      assess_group<Eigen::Dynamic, Eigen::Dynamic>(equations);
    }
  }

  double residual_misclosure = 0;

 private:
  /// `weighted` is (Pv)ᵢ and `variance` its cofactor; `shift` is the coordinates' answer to a blunder of one sigma.
  void store(Index index, double residual, double redundancy, double weighted, double variance, double shift) {
    const Observation& observation = network_.observations[index];
    const double sensitivity = variance > kLeastTestable ? 1 / std::sqrt(variance) : NAN;
    result_.observations[index] = {
        residual * observation.sigma, static_cast<float>(std::abs(redundancy) < 1e-10 ? 0 : redundancy),
        static_cast<float>(weighted * sensitivity),
        static_cast<float>(kShiftToDetect * sensitivity * observation.sigma),
        static_cast<float>(observation.from == kNone ? NAN : kShiftToDetect * sensitivity * shift)};
    if (observation.correlated) result_.correlated_shares[index] = static_cast<float>(residual * weighted);
    if (!before_.empty()) residual_misclosure += weighted * before_[index];
  }

  void assess_single(const Equations& equations) {
    const std::span<const Part> parts = equations.parts(0);
    responses_.assign(parts.size(), {});  // Q aᵀ
    for (std::size_t column = 0; column < parts.size(); ++column) {
      for (std::size_t row = 0; row < parts.size(); ++row) {
        const Part& left = parts[row];
        const Part& right = parts[column];
        if (left.at < right.at) continue;
        const double* block = cofactors_.values().data() + cofactors_.offset(left.at, right.at);
        for (Index i = 0; i < left.width; ++i, block += right.width) {
          double sum = 0;
          for (Index j = 0; j < right.width; ++j) sum += block[j] * right.coefficients[j];
          responses_[row][i] += sum;
          for (Index j = 0; row != column && j < right.width; ++j)
            responses_[column][j] += block[j] * left.coefficients[i];
        }
      }
    }
    double redundancy = 1;
    double shift = 0;
    for (std::size_t part = 0; part < parts.size(); ++part) {
      for (Index i = 0; i < parts[part].width; ++i) redundancy -= parts[part].coefficients[i] * responses_[part][i];
      for (Index i = 0; i < coordinates_[parts[part].at]; ++i) shift = std::max(shift, std::abs(responses_[part][i]));
    }
    redundancy = std::clamp(redundancy, 0.0, 1.0);
    store(equations.observation(0), -equations.misclosure(0), redundancy, -equations.misclosure(0), redundancy, shift);
  }

  /// The bounds on the sizes keep a GNSS vector off the heap.
  template <int kRows, int kMostColumns>
  void assess_group(Equations& equations) {
    using Square = Eigen::Matrix<double, kRows, kRows>;
    using Wide = Eigen::Matrix<double, kRows, Eigen::Dynamic, 0, kRows, kMostColumns>;
    using Column = Eigen::Matrix<double, kRows, 1>;
    const Index rows = equations.size();
    const Index columns = equations.number_columns();
    Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, 0, kMostColumns, kMostColumns> q(columns, columns);
    gather_cofactors(equations, q.data(), columns);
    Wide design = Wide::Zero(rows, columns);
    Square weights(rows, rows);
    Column residuals(rows);
    for (Index row = 0; row < rows; ++row) {
      residuals[row] = -equations.misclosure(row);
      for (Index other = 0; other < rows; ++other) weights(row, other) = equations.weight(row, other);
      for (const Part& part : equations.parts(row)) {
        for (Index i = 0; i < part.width; ++i) design(row, part.column + i) = part.coefficients[i];
      }
    }
    const Wide weighted_design = weights * design;
    const Wide responses = weighted_design * q;
    const Square variances = weights - responses * weighted_design.transpose();  // P Qvv P
    const Column weighted = weights * residuals;
    for (Index row = 0; row < rows; ++row) {
      double shift = 0;
      for (const Equations::Node& node : equations.nodes()) {
        for (Index i = 0; i < coordinates_[node.at]; ++i)
          shift = std::max(shift, std::abs(responses(row, node.column + i)));
      }
      const Index index = equations.observation(row);
      const bool testable = variances(row, row) > kLeastTestable * weights(row, row);
      store(index, residuals[row], 1 - responses.row(row).dot(design.row(row)), weighted[row],
            testable ? variances(row, row) : 0, shift);
      if (!testable || row + 2 >= rows || equations.observation(row + 2) != index + 2 ||
          !starts_vector(network_, index))
        continue;
      const Eigen::LLT<Eigen::Matrix3d> joint(variances.template block<3, 3>(row, row));
      const Eigen::Vector3d own = weighted.template segment<3>(row);
      if (joint.info() == Eigen::Success) result_.vector_tests[index] = static_cast<float>(own.dot(joint.solve(own)));
    }
  }

  void gather_cofactors(const Equations& equations, double* target, Count size) const {
    for (const Equations::Node& row : equations.nodes()) {
      for (const Equations::Node& column : equations.nodes()) {
        if (column.at > row.at) break;
        const double* block = cofactors_.values().data() + cofactors_.offset(row.at, column.at);
        for (Count i = row.column; i < row.column + row.width; ++i) {
          for (Count j = column.column; j < column.column + column.width; ++j)
            target[i * size + j] = target[j * size + i] = *block++;
        }
      }
    }
  }

  const Network& network_;
  const BlockMatrix& cofactors_;
  std::span<const float> before_;
  std::span<const std::uint8_t> coordinates_;
  Reliability& result_;
  std::vector<std::array<double, kWidestNode>> responses_;
};

/// A rejected observation still has a residual, if the adjustment gave values to all that it needs.
double residual_of_unused(const System& system, Index index) {
  const Problem& problem = system.problem;
  const Observation& observation = problem.network.observations[index];
  bool computable = problem.status[index] != ObservationStatus::cancelled &&
                    (observation.series == kNone || system.unknowns.series[observation.series].at != kNone);
  problem.network.for_stations(observation, [&](Index station) {
    computable = computable && (axes_of(problem.network, observation) & ~system.settled_axes(station)) == 0;
  });
  return computable ? -problem.row(index).misclosure : NAN;
}

}  // namespace

Reliability assess_observations(const Solution& solution) {
  const System& system = *solution.system;
  const Problem& problem = system.problem;
  Reliability result;
  result.observations.resize(problem.observation_count());
  if (!problem.network.correlated.empty()) {
    result.vector_tests.resize(problem.observation_count(), NAN);
    result.correlated_shares.resize(problem.observation_count());
  }
  const LargeVector<std::uint8_t> coordinates = system.unknowns.coordinate_counts();
  const auto assess_chunk = [&](Index chunk, Index /*end*/) {
    Assessor assessor(solution, result, coordinates);
    system.sweep->visit_chunk(chunk, [&](Equations& equations) { assessor.assess(equations); });
    return assessor.residual_misclosure;
  };
  for (const double sum : parallel_pieces(system.sweep->chunk_count(), 1, assess_chunk))
    result.residual_misclosure += sum;
  parallel_for(problem.observation_count(), [&](Index index) {
    if (!problem.uses(index)) result.observations[index] = {residual_of_unused(system, index), NAN, NAN, NAN, NAN};
  });
  return result;
}

}  // namespace struve
