#include "solver/quality/fixed_stations.hpp"

#include <Eigen/Eigenvalues>
#include <numeric>

#include "solver/quality/distributions.hpp"

namespace struve {
namespace {

/// The normal equations' rows for the fixed coordinates of one station. Its other axes have zeros.
struct Control {
  struct Gain {
    Index rank = 0;
    double squares = 0;
    Eigen::Vector3d shift = Eigen::Vector3d::Zero();
    Eigen::Matrix3d root = Eigen::Matrix3d::Zero();  // of the pseudo-inverse of the stiffness
  };

  [[nodiscard]] Gain gain() const {
    constexpr double kLeftByRounding = 1e-8;  // of the stiffness before the reduction
    const Eigen::SelfAdjointEigenSolver<Eigen::Matrix3d> spectrum(stiffness);
    Gain result;
    for (int axis = 0; axis < 3; ++axis) {
      if (!(spectrum.eigenvalues()[axis] > kLeftByRounding * unreduced)) continue;
      result.root.col(result.rank++) = spectrum.eigenvectors().col(axis) / std::sqrt(spectrum.eigenvalues()[axis]);
    }
    const Eigen::Vector3d reduced = result.root.transpose() * load;
    result.squares = reduced.squaredNorm();
    result.shift = result.root * reduced;
    return result;
  }

  std::map<Index, Eigen::Vector3d> on_unknowns;  // Nₓₛ
  std::map<Index, Eigen::Matrix3d> on_controls;  // Nₜₛ, by station
  Eigen::Vector3d load = Eigen::Vector3d::Zero();
  Eigen::Matrix3d stiffness;
  double unreduced = 0;
  std::vector<Eigen::Matrix3d> released;  // its rows of Cholesky's factor, for those released so far
};

class ControlNetwork {
 public:
  ControlNetwork(const Job& job, const Analysis& analysis)
      : job_(job), solution_(analysis.solution), at_(solution_.at(job, analysis.selection)) {
    Equations(at_).for_fronts(0, at_.layout.plan.root() + 1, [&](const Equations& equations) { add(equations); });
    for (const Contribution& contribution : job.network.contributions) add(contribution);
    std::vector<FunctionGroup> groups;
    for (const auto& [station, control] : controls) {
      FunctionGroup& group = groups.emplace_back(3);
      for (const auto& [unknown, values] : control.on_unknowns) {
        for (int axis = 0; axis < 3; ++axis) group[axis].push_back({unknown, values[axis]});
      }
    }
    const std::vector<SquareMatrix> explained = solution_.factor->cofactors(groups, SquareMatrix());
    for (Index next = 0; auto& [station, control] : controls) {
      control.unreduced = tie(control, station).diagonal().maxCoeff();
      control.stiffness = tie(control, station) - Eigen::Map<const Eigen::Matrix3d>(explained[next++].data());
    }
  }

  /// One step of elimination among the controls. Its column of S comes from a solve.
  void release(Index station) {
    const Control own = controls.at(station);
    const Control::Gain gain = own.gain();
    const Count size = at_.layout.size();
    LargeVector<double> responses(3 * size);
    for (const auto& [unknown, values] : own.on_unknowns) {
      for (int axis = 0; axis < 3; ++axis) responses[axis * size + unknown] = values[axis];
    }
    solution_.factor->solve(responses);
    for (auto& [other_station, other] : controls) {
      Eigen::Matrix3d column =
          own.on_controls.contains(other_station) ? own.on_controls.at(other_station) : Eigen::Matrix3d::Zero();
      for (const auto& [unknown, values] : other.on_unknowns) {
        column -=
            values * Eigen::RowVector3d(responses[unknown], responses[size + unknown], responses[2 * size + unknown]);
      }
      for (std::size_t earlier = 0; earlier < own.released.size(); ++earlier)
        column -= other.released[earlier] * own.released[earlier].transpose();
      other.load -= column * gain.shift;
      const Eigen::Matrix3d& row = other.released.emplace_back(column * gain.root);
      other.stiffness -= row * row.transpose();
    }
  }

  std::map<Index, Control> controls;  // by station

 private:
  struct End {
    Index row;
    Index station;
    Eigen::Vector3d gradient;
  };

  static Eigen::Matrix3d& tie(Control& control, Index station) {
    return control.on_controls.try_emplace(station, Eigen::Matrix3d::Zero()).first->second;
  }
  static Eigen::Vector3d& coupling(Control& control, Index unknown) {
    return control.on_unknowns.try_emplace(unknown, Eigen::Vector3d::Zero()).first->second;
  }
  [[nodiscard]] unsigned held_axes(Index station) const {
    return job_.network.stations[station].fixed & at_.layout.unknowns.stations[station].observed;
  }

  void add(const Equations& equations) {
    std::vector<End> ends;
    for (Index row = 0; row < equations.size(); ++row) {
      const Observation& observation = equations[row].record->observation;
      bool touches = false;
      job_.network.for_stations(observation, [&](Index station) { touches = touches || held_axes(station) != 0; });
      if (!touches || equations[row].is_rejected) continue;
      const Row model = job_.row(at_.estimate, observation);
      for (auto [station, gradient] : model.station_terms()) {
        if (held_axes(station) == 0) continue;
        if (job_.network.stations[station].geocentric_axes)
          gradient = at_.estimate.frame(station).to_geocentric(gradient);
        End& end = ends.emplace_back(End{row, station, Eigen::Vector3d::Zero()});
        for (int axis = 0; axis < 3; ++axis)
          end.gradient[axis] = has_axis(held_axes(station), axis) ? gradient[axis] / equations[row].sigma : 0;
      }
    }
    for (const End& end : ends) {
      Control& control = controls[end.station];
      const std::span<const double> weights = equations.weights(end.row);
      control.load += equations.weighted_load(end.row) * end.gradient;
      for (const End& other : ends)
        tie(control, other.station) += weights[other.row] * other.gradient * end.gradient.transpose();
      for (Index row = 0; row < equations.size(); ++row) {
        for (const Equations::Term& term : equations.terms(row)) {
          coupling(control, at_.layout.plan.first_unknown[term.at] + term.within) +=
              weights[row] * term.value * end.gradient;
        }
      }
    }
  }

  void add(const Contribution& contribution) {
    const auto is_control = [&](const Unknown& own) {
      return own.station != kNone && has_axis(held_axes(own.station), own.axis);
    };
    const std::vector<double> loads = at_.estimate.loads_of(contribution);
    for (std::size_t member = 0; member < loads.size(); ++member) {
      const Unknown& own = contribution.unknowns[member];
      if (is_control(own)) controls[own.station].load[own.axis] += loads[member];
    }
    const auto enter = [&](const Unknown& own, const Unknown& other, double value) {
      if (!is_control(own)) return;
      if (is_control(other)) tie(controls[own.station], other.station)(other.axis, own.axis) += value;
      if (at_.layout.unknowns.has(other))
        coupling(controls[own.station], at_.layout.unknowns.of(other))[own.axis] += value;
    };
    for (const auto& [row, column, value] : contribution.entries) {
      enter(contribution.unknowns[row], contribution.unknowns[column], value);
      if (row != column) enter(contribution.unknowns[column], contribution.unknowns[row], value);
    }
  }

  const Job& job_;
  const Solution& solution_;
  Linearization at_;
};

/// What releasing all of them takes off vᵀPv, and off the redundancy.
std::pair<double, Count> release_all(const Job& job, Analysis& analysis) {
  Solution& solution = analysis.solution;
  solution.factor.reset();
  std::pair<double, Count> gain;
  {
    Selection released = analysis.selection;
    released.roles = Roles::released_control;
    Solution free(job, released, solution.layout->census, solution.estimate);
    free.rank = judge_rank(job, released, *free.layout, free.estimate, free.factor.get(), Scrutiny::structure);
    free.springs = free.rank.holds();
    const LargeVector<double> reduced = factorize(job, released, free).reduction.right_side;
    gain = {std::inner_product(reduced.begin(), reduced.end(), reduced.begin(), 0.0),
            analysis.redundancy - free.redundancy(job, released)};
  }
  solution.factor = make_factor(solution.layout->plan, solution.layout->forecast, job.options.factor);
  factorize(job, analysis.selection, solution);
  return gain;
}

}  // namespace

ControlTest test_control(const Job& job, Analysis& analysis) {
  constexpr double kEnoughFreedom = 30;
  ControlTest test;
  std::tie(test.statistic, test.degrees_of_freedom) = release_all(job, analysis);
  // A variance from few degrees of freedom is too uncertain to accuse a station by being small.
  const auto free_redundancy = static_cast<double>(analysis.redundancy - test.degrees_of_freedom);
  const double variance = job.wants_a_priori() || free_redundancy < 1
                              ? 1
                              : std::max((analysis.quality.vpv - test.statistic) / free_redundancy,
                                         free_redundancy < kEnoughFreedom ? 1 : 1e-12);
  const double risk = 1 - job.confidence();
  test.statistic = test.degrees_of_freedom > 0 ? test.statistic / variance : 0;
  if (test.degrees_of_freedom > 0)
    test.critical = chi_square_critical_value(static_cast<double>(test.degrees_of_freedom), risk);

  const PhaseTimer timer(job.recorder, Phase::statistics);
  ControlNetwork network(job, analysis);
  test.stations.resize(network.controls.size());
  std::array<double, 4> critical{};
  for (int rank = 1; rank <= 3; ++rank)
    critical[rank] = chi_square_critical_value(rank, risk_of_each(risk, size_of(test.stations)));
  while (true) {
    ControlTest::Station* worst = nullptr;
    double worst_ratio = 1;
    for (Index next = 0; const auto& [station, control] : network.controls) {
      ControlTest::Station& result = test.stations[next++];
      if (result.moved) continue;
      const Control::Gain gain = control.gain();
      result = {station,
                gain.rank,
                gain.squares / variance,
                critical[gain.rank],
                {gain.shift[0], gain.shift[1], gain.shift[2]}};
      if (result.statistic > worst_ratio * result.critical)
        std::tie(worst, worst_ratio) = std::pair(&result, result.statistic / result.critical);
    }
    if (worst == nullptr) return test;
    worst->moved = true;
    network.release(worst->station);
    // Of two fixed stations, only their difference is observed: either may have moved.
    for (ControlTest::Station& other : test.stations) {
      const bool is_tied = other.statistic > other.critical && other.statistic > (1 - 1e-6) * worst->statistic;
      if (is_tied && network.controls.at(other.station).gain().rank == 0) other.moved = true;
    }
  }
}

}  // namespace struve
