#include "solver/quality/control_relations.hpp"

namespace struve {
namespace {

/// Visits the used ones of some stretches of the input, which are all of it if it is short.
template <class Visit>
void for_sample(const Job& job, const Selection& selection, const Visit& visit) {
  constexpr Count kStretches = 40;
  constexpr Count kStretch = 500;
  const Count count = job.observation_count();
  for (Count first = 0; first < count; first += std::max(kStretch, count / kStretches)) {
    job.network.observations.for_each(static_cast<Index>(first), static_cast<Index>(std::min(first + kStretch, count)),
                                      [&](Index index, const Observation& own) {
                                        if (selection.uses(index)) visit(own);
                                      });
  }
}

/// A shift of the whole plane changes no observation between stations.
double largest_row_sum(const Job& job, const Analysis& analysis) {
  double largest = 0;
  for_sample(job, analysis.selection, [&](const Observation& own) {
    if (job.network.ellipsoid || own.to == kNone) return;
    const Row row = job.row(analysis.solution.estimate, own);
    Vector3 sum{};
    double size = 1e-300;
    for (const Row::End& end : row.station_terms()) {
      sum = sum + end.gradient;
      size += norm(end.gradient);
    }
    largest = std::max(largest, norm(sum) / size);
  });
  return largest;
}

/// The derivatives against a central difference along one skew direction, relative to their size.
double derivative_error(const Job& job, Estimate& estimate, const Observation& observation) {
  constexpr double kShortestProbed =
      0.1;  // metres: below it no step is both small beside the line and large beside the rounding
  const Row row = job.row(estimate, observation);
  const Vector3 skew{0.48, -0.64, 0.6};
  double size = 1e-300;
  double shortest = 1e3;
  for (const Row::End& end : row.station_terms()) {
    size = std::max(size, norm(end.gradient));
    const Vector3 line = estimate.shift_from(end.station, estimate.position(row.ends[0].station));
    if (&end != row.ends.data() && !model_of(observation.kind).linear)
      shortest = std::min(shortest, std::hypot(line[0], line[1]));
    // North turns about a pole as a sight does about its end.
    if (job.network.ellipsoid)
      shortest = std::min(shortest, kMeanEarthRadius * estimate.frame(end.station).cos_latitude / 100);
  }
  if (shortest < kShortestProbed) return 0;
  const double step = 1e-3 * shortest;
  double largest = 0;
  for (const auto& [station, gradient] : row.station_terms()) {
    const Vector3 position = estimate.position(station);
    const Vector3 direction =
        job.network.stations[station].geocentric_axes ? estimate.frame(station).to_geocentric(skew) : skew;
    double difference = 0;
    for (const double sign : {1.0, -1.0}) {
      estimate.move(station, sign * step * direction);
      difference += sign * (job.row(estimate, observation).computed - row.computed);
      estimate.place(station, position);
    }
    if (model_of(observation.kind).dimension == Dimension::angle) difference = wrap_angle(difference);
    largest = std::max(largest, std::abs(difference / (2 * step) - dot(gradient, skew)) / size);
  }
  return largest;
}

double largest_derivative_error(const Job& job, const Analysis& analysis) {
  constexpr Index kProbesOfEachKind = 12;
  Estimate estimate = analysis.solution.estimate;
  std::array<Index, kKindCount> probed{};
  double largest = 0;
  for_sample(job, analysis.selection, [&](const Observation& own) {
    if (probed[static_cast<std::size_t>(own.kind)]++ < kProbesOfEachKind)
      largest = std::max(largest, derivative_error(job, estimate, own));
  });
  return largest;
}

}  // namespace

std::vector<ControlRelation> evaluate_control_relations(const Job& job, const Analysis& analysis) {
  const Step& last = analysis.solution.convergence.last;
  const Accuracy& accuracy = analysis.quality.accuracy;
  const double vpv = analysis.quality.vpv;
  const double before = last.misclosures.weighted_squares;
  const double squares = std::max(before, 1.0);
  const double size = analysis.solution.layout->size() + 1.0;
  const double rounding = analysis.solution.convergence.rounding;
  const double rounding_of_sums = rounding * std::sqrt(squares) * (2 + rounding * job.observation_count());
  const auto beyond = [](double value, double allowed) { return std::max(std::abs(value) - allowed, 0.0); };
  std::vector<ControlRelation> relations{
      {"rows of A sum to zero", largest_row_sum(job, analysis)},
      {"A matches finite differences", largest_derivative_error(job, analysis)},
      {"A'Pv = 0", beyond(accuracy.step_left, rounding * std::sqrt(size)) / std::sqrt(std::max(vpv, size))},
      {"v'PAx = 0", beyond(accuracy.residual_step, rounding_of_sums) / squares},
      {"v'Pv = l'Pl - x'A'Pl", beyond(vpv - before + last.reduction, rounding_of_sums) / squares}};
  if (job.network.contributions.empty() && !last.loads.empty()) {  // contributions have no residuals
    relations.push_back({"v'Pv = -v'Pl", beyond(vpv + accuracy.residual_misclosure, rounding_of_sums) / squares});
  }
  if (analysis.solution.layout->plan.outer_count() == 0) {
    relations.push_back({"redundancy numbers sum to the redundancy",
                         std::abs(accuracy.redundancy - static_cast<double>(analysis.redundancy)) / std::sqrt(size)});
  }
  return relations;
}

}  // namespace struve
