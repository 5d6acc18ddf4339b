#include "solver/adjust/solution.hpp"

#include <fmt/core.h>

#include "struve/errors.hpp"

namespace struve {

Solution::Solution(const Job& job, const Selection& selection, Census census, Estimate start)
    : estimate(std::move(start)),
      layout(std::make_unique<Layout>(job, selection, std::move(census), estimate)),
      factor(make_factor(layout->plan, layout->forecast, job.options.factor)),
      rank{.undetermined = LargeVector<Axes>(job.station_count()),
           .undetermined_parameters = std::vector<bool>(job.network.parameters.size())} {}

void Solution::judge(const Job& job, const Selection& selection, Scrutiny scrutiny) {
  datum = {};
  rank = judge_rank(job, selection, *layout, estimate, factor.get(), scrutiny);
  datum = Datum(job, *layout, rank);
  springs = rank.holds();
}

Count Solution::redundancy(const Job& job, const Selection& selection) const {
  Count count =
      layout->census.observations - std::ssize(selection.rejections) - layout->plan.inner_count() + rank.defect();
  for (const Contribution& contribution : job.network.contributions) count += contribution.redundancy;
  return count;
}

Axes Solution::settled_axes(const Job& job, Index station) const {
  return (layout->unknowns.stations[station].observed | job.network.stations[station].fixed) &
         ~rank.undetermined[station];
}

std::vector<SquareMatrix> Solution::cofactors(std::span<const FunctionGroup> groups) const {
  std::vector<SquareMatrix> results = factor->cofactors(groups, outer_cofactors);
  for (std::size_t group = 0; group < groups.size(); ++group) datum.transform(groups[group], results[group]);
  return results;
}

Factored factorize(const Job& job, const Selection& selection, Solution& solution, Curvature curvature,
                   std::span<double> diagonal) {
  constexpr Index kMostKeptLoads = 1 << 19;
  const PhaseTimer timer(job.recorder, Phase::factor);
  const Linearization at = solution.at(job, selection);
  Factored factored{
      .loads = LargeVector<float>(job.observation_count() <= kMostKeptLoads ? job.observation_count() : 0),
      .curvature = curvature};
  Assembly assembly(at, solution.springs, curvature, factored.loads);
  factored.reduction = solution.factor->factorize(assembly, diagonal);
  factored.misclosures = assembly.misclosures();
  job.recorder.move(Phase::factor, Phase::assemble, assembly.seconds());
  ++job.recorder.factorizations;
  if (curvature != Curvature::none) return factored;

  // Rows give no negative pivot, but a contribution can.
  const auto negative = std::ranges::find_if(factored.reduction.pivots.dead, &DeadPivot::is_negative);
  if (negative != factored.reduction.pivots.dead.end() && !job.network.contributions.empty()) {
    throw UnsolvableError(fmt::format(
        "the normal matrix is not positive definite: the pivot of {} is negative",
        describe_unknown(job.network, solution.layout->unknowns.catalogue(job.network)[negative->unknown])));
  }
  solution.datum.find_null_vectors(job.network, *solution.factor);
  for (const double worth_refining : {1e-6, 1e-9}) {  // the least pivot has lost so many digits
    if (factored.reduction.pivots.least_ratio < worth_refining)
      solution.datum.refine_null_vectors(at, *solution.factor);
  }
  return factored;
}

}  // namespace struve
