#include "solver/quality/control_relations.hpp"

namespace struve {
namespace {

constexpr Index kRowsSampled = 20000;
constexpr Index kProbesOfEachKind = 12;

/// A shift of the whole plane changes no observation between stations.
double largest_row_sum(const Problem& problem) {
  double largest = 0;
  const Index stride = divide_up(std::max(problem.observation_count(), 1), kRowsSampled);
  for (Index index = 0; !problem.network.ellipsoid && index < problem.observation_count(); index += stride) {
    if (!problem.uses(index) || problem.network.observations[index].to == kNone) continue;
    const Row row = problem.row(index);
    Vector3 sum{};
    double size = 1e-300;
    for (const Row::End& end : row.station_terms()) {
      sum = sum + end.gradient;
      size += norm(end.gradient);
    }
    largest = std::max(largest, norm(sum) / size);
  }
  return largest;
}

/// The derivatives against a central difference along one skew direction, relative to their size.
double derivative_error(Problem& problem, Index index) {
  const Row row = problem.row(index);
  const Vector3 skew{0.48, -0.64, 0.6};
  double size = 1e-300;
  double shortest = 1e3;
  for (const Row::End& end : row.station_terms()) {
    size = std::max(size, norm(end.gradient));
    const Vector3 line = problem.estimate.shift_from(end.station, problem.estimate.position(row.ends[0].station));
    if (&end != row.ends.data() && !model_of(problem.network.observations[index].kind).linear)
      shortest = std::min(shortest, std::hypot(line[0], line[1]));
  }
  if (shortest < 0.1) return 0;  // no step is both small beside the line and large beside the rounding
  const double step = 1e-3 * shortest;
  double largest = 0;
  for (const auto& [station, gradient] : row.station_terms()) {
    const Vector3 position = problem.estimate.position(station);
    const bool geocentric = problem.network.stations[station].geocentric_axes;
    const Vector3 direction = geocentric ? problem.estimate.frame(station).to_geocentric(skew) : skew;
    double difference = 0;
    for (const double sign : {1.0, -1.0}) {
      problem.estimate.move(station, sign * step * direction);
      difference += sign * (problem.row(index).computed - row.computed);
      problem.estimate.place(station, position);
    }
    if (model_of(problem.network.observations[index].kind).dimension == Dimension::angle)
      difference = wrap_angle(difference);
    largest = std::max(largest, std::abs(difference / (2 * step) - dot(gradient, skew)) / size);
  }
  return largest;
}

double largest_derivative_error(Problem& problem) {
  std::array<Index, kKindCount> probed{};
  double largest = 0;
  const Index stride = divide_up(std::max(problem.observation_count(), 1), kRowsSampled);
  for (Index index = 0; index < problem.observation_count(); index += stride) {
    Index& count = probed[static_cast<std::size_t>(problem.network.observations[index].kind)];
    if (problem.uses(index) && count++ < kProbesOfEachKind)
      largest = std::max(largest, derivative_error(problem, index));
  }
  return largest;
}

}  // namespace

std::vector<ControlRelation> evaluate_control_relations(const Analysis& analysis) {
  const Iteration& last = analysis.solution.iteration;
  Problem& problem = analysis.solution.system->problem;
  const double unit_error = std::fmax(analysis.sigma0(), 1.0);
  const double squares = std::max(last.squares_before, 1.0);
  const auto beyond = [](double value, double rounding) { return std::max(std::abs(value) - rounding, 0.0); };
  const double rounding_of_sums =
      last.rounding * std::sqrt(squares) * (2 + last.rounding * problem.observation_count());
  std::vector<ControlRelation> relations{
      {"rows of A sum to zero", largest_row_sum(problem)},
      {"A matches finite differences", largest_derivative_error(problem)},
      {"A'Pv = 0", beyond(last.gradient, last.rounding) / unit_error},
      {"v'PAx = 0", beyond(last.gradient_step, rounding_of_sums) / squares},
      {"v'Pv = l'Pl - x'A'Pl", beyond(last.vpv - last.squares_before + last.reduction, rounding_of_sums) / squares}};
  if (problem.network.contributions.empty()) {  // which have no residuals
    relations.push_back(
        {"v'Pv = -v'Pl", beyond(last.vpv + analysis.reliability.residual_misclosure, rounding_of_sums) / squares});
  }
  return relations;
}

}  // namespace struve
