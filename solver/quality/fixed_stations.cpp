#include "solver/quality/fixed_stations.hpp"

#include <Eigen/Dense>

#include "solver/adjust/system.hpp"
#include "solver/quality/distributions.hpp"

namespace struve {
namespace {

/// The normal equations reduced to the coordinates of the fixed stations.
struct ControlBuffer {
  struct Gain {
    Index rank = 0;
    double squares = 0;
    Eigen::VectorXd shift;
    Eigen::MatrixXd root;  // of the pseudo-inverse of the unknowns' block
  };

  [[nodiscard]] Gain gain(const std::vector<Index>& chosen) const {
    const Eigen::SelfAdjointEigenSolver<Eigen::MatrixXd> spectrum(matrix(chosen, chosen));
    Gain result;
    result.rank = static_cast<Index>((spectrum.eigenvalues().array() > 1e-8 * stiffness(chosen).maxCoeff()).count());
    result.root = spectrum.eigenvectors().rightCols(result.rank) *
                  spectrum.eigenvalues().tail(result.rank).cwiseSqrt().cwiseInverse().asDiagonal();
    const Eigen::VectorXd reduced = result.root.transpose() * load(chosen);
    result.squares = reduced.squaredNorm();
    result.shift = result.root * reduced;
    return result;
  }

  Gain release(const std::vector<Index>& chosen) {
    Gain result = gain(chosen);
    const Eigen::MatrixXd columns = matrix(Eigen::all, chosen);
    const Eigen::MatrixXd factor = columns * result.root;
    load -= columns * result.shift;
    matrix.noalias() -= factor * factor.transpose();
    return result;
  }

  Eigen::MatrixXd matrix;
  Eigen::VectorXd load;
  Eigen::VectorXd stiffness;  // the diagonal before the reduction, against which rounding is judged
  std::vector<Index> stations;
  std::vector<std::vector<Index>> unknowns;  // of each station: its fixed coordinates
  std::vector<std::vector<int>> axes;
};

ControlBuffer reduce_to_control(Problem& problem) {
  const LargeVector<Station> given = problem.network.stations;
  for (Station& station : problem.network.stations) station.outer = std::exchange(station.fixed, 0) != 0 ? 1 : 0;
  const LargeVector<Parameter> parameters = problem.network.parameters;
  for (Parameter& parameter : problem.network.parameters) parameter.outer = 0;
  System system(problem, true);
  problem.network.stations = given;
  problem.network.parameters = parameters;
  system.assemble();
  const Index inner = system.plan.inner_count();
  const Index outer = system.plan.outer_count();
  ControlBuffer buffer;
  buffer.stiffness = Eigen::Map<const Eigen::VectorXd>(system.normals->matrix.diagonal().data() + inner, outer);
  buffer.matrix = Eigen::Map<const Eigen::MatrixXd>(system.factorize().outer.data(), outer, outer);
  buffer.load = Eigen::Map<const Eigen::VectorXd>(system.normals->right_side.data() + inner, outer);
  for (const Index station : problem.stations_where([&](Index own) { return given[own].fixed != 0; })) {
    std::vector<Index> unknowns;
    std::vector<int> axes;
    for (int axis = 0; axis < 3; ++axis) {
      const Index unknown = system.unknowns.of_station(station, axis);
      if (unknown == kNone) continue;
      if (has_axis(given[station].fixed, axis)) {
        unknowns.push_back(unknown - inner);
        axes.push_back(axis);
      } else {
        buffer.release({unknown - inner});
      }
    }
    if (unknowns.empty()) continue;
    buffer.stations.push_back(station);
    buffer.unknowns.push_back(std::move(unknowns));
    buffer.axes.push_back(std::move(axes));
  }
  return buffer;
}

}  // namespace

ControlTest test_control(Problem& problem, double vpv, Count redundancy, bool a_priori) {
  ControlBuffer buffer = reduce_to_control(problem);
  ControlTest test;
  ControlBuffer all_free = buffer;
  for (const std::vector<Index>& unknowns : buffer.unknowns) {
    const ControlBuffer::Gain gain = all_free.release(unknowns);
    test.statistic += gain.squares;
    test.degrees_of_freedom += gain.rank;
  }
  // A variance from few degrees of freedom is too uncertain to accuse a station by being small.
  const auto free_redundancy = static_cast<double>(redundancy - test.degrees_of_freedom);
  const double variance = a_priori || free_redundancy < 1
                              ? 1
                              : std::max((vpv - test.statistic) / free_redundancy, free_redundancy < 30 ? 1 : 1e-12);
  const double risk = 1 - problem.confidence();
  test.statistic = test.degrees_of_freedom > 0 ? test.statistic / variance : 0;
  if (test.degrees_of_freedom > 0)
    test.critical = chi_square_critical_value(static_cast<double>(test.degrees_of_freedom), risk);

  test.stations.resize(buffer.stations.size());
  while (true) {
    Index worst = kNone;
    double worst_ratio = 1;
    for (Index own = 0; own < size_of(test.stations); ++own) {
      ControlTest::Station& result = test.stations[own];
      if (result.moved) continue;
      const ControlBuffer::Gain gain = buffer.gain(buffer.unknowns[own]);
      result = {buffer.stations[own], gain.rank, gain.squares / variance};
      if (gain.rank == 0) continue;
      result.critical = chi_square_critical_value(gain.rank, risk_of_each(risk, size_of(test.stations)));
      for (Index next = 0; next < size_of(buffer.axes[own]); ++next)
        result.shift[buffer.axes[own][next]] = gain.shift[next];
      if (result.statistic > worst_ratio * result.critical)
        std::tie(worst, worst_ratio) = std::pair(own, result.statistic / result.critical);
    }
    if (worst == kNone) return test;
    test.stations[worst].moved = true;
    buffer.release(buffer.unknowns[worst]);
  }
}

}  // namespace struve
