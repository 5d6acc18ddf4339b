#include "solver/quality/plausibility.hpp"

#include <fmt/core.h>

#include "struve/errors.hpp"

namespace struve {
namespace {

constexpr Index kSampled = 20000;  // observations

void warn_of_sense(const Job& job) {
  const bool clockwise = job.network.sense > 0;
  job.recorder.warn(
      fmt::format("the observations fit only in mirror image: the angles seem to run {}, not {} as declared, or else x "
                  "and y are swapped",
                  clockwise ? "anticlockwise" : "clockwise", clockwise ? "clockwise" : "anticlockwise"));
}

/// Half a usual sight, within bounds that suit both a building site and a continent.
double far_shift(const Job& job, const Estimate& estimate) {
  constexpr double kLeast = 5;  // metres
  constexpr double kMost = 1000;
  std::vector<double> lengths;
  job.network.observations.for_each(
      0, std::min(job.observation_count(), kSampled), [&](Index /*index*/, const Observation& own) {
        if (own.to != kNone && (axes_of(job.network, own) & kHorizontal) != 0)
          lengths.push_back(norm(estimate.cartesian(own.to) - estimate.cartesian(own.from)));
      });
  if (lengths.empty()) return kMost;
  const auto middle = lengths.begin() + std::ssize(lengths) / 2;
  std::ranges::nth_element(lengths, middle);
  return std::clamp(*middle / 2, kLeast, kMost);
}

bool check_shifts(const Job& job, const Solution& solution) {
  const double limit = far_shift(job, solution.estimate);
  std::vector<double> shifts(job.station_count());
  parallel_for(job.station_count(), [&](Index station) {
    const Station& given = job.network.stations[station];
    if ((given.known & solution.layout->unknowns.stations[station].free & ~solution.rank.undetermined[station] &
         kHorizontal) != kHorizontal)
      return;
    const Vector3 shift = solution.estimate.shift_from(
        station, {given.given[kNorth], given.given[kEast], solution.estimate.position(station)[kUp]});
    shifts[station] = norm(shift);
  });
  std::vector<Index> far = job.stations_where([&](Index station) { return shifts[station] > limit; });
  std::ranges::stable_sort(far, std::greater(), [&](Index station) { return shifts[station]; });
  if (!far.empty()) {
    job.warn_of(fmt::format("ended far from the coordinates given, by up to {:.0f} m; check those, the ids, the "
                            "control, and that the network is no mirror image",
                            shifts[far[0]]),
                far);
  }
  return !far.empty();
}

bool check_rejections(const Job& job, const Analysis& analysis) {
  constexpr Count kFew = 2;
  constexpr Count kOneIn = 10;
  const Count rejected = std::ssize(analysis.selection.rejections);
  if (rejected <= kFew || rejected * kOneIn <= rejected + analysis.redundancy) return false;
  job.recorder.warn(fmt::format(
      "the rejections took {} of a redundancy of {}, so a good fit proves little; suspect wrong control, units, "
      "sense of angles or sigmas rather than so many blunders",
      rejected, rejected + analysis.redundancy));
  return true;
}

/// With all observations; infinite if that cannot be solved.
double squares_in_other_sense(const Job& job) {
  Network mirrored = job.network;
  mirrored.sense = -mirrored.sense;
  AdjustOptions options = job.options;
  options.reject_outliers = false;
  options.tolerance = INFINITY;
  Recorder unheard;
  const Job trial{mirrored, options, unheard};
  try {
    const Solved solved = solve(trial, prepare_start(trial), round_goal(trial));
    return solved.solution.convergence.converged ? solved.solution.convergence.last.misclosures.weighted_squares
                                                 : HUGE_VAL;
  } catch (const Error&) {
    return HUGE_VAL;
  }
}

}  // namespace

void check_sense_at_start(const Job& job) {
  constexpr double kAlike = 0.1;  // radians
  constexpr int kClearLead = 3;
  const Network& network = job.network;
  const auto is_given = [&](Index station) { return (network.stations[station].known & kHorizontal) == kHorizontal; };
  const auto bearing = [&](Index from, Index to) {
    const Vector3& start = network.stations[from].given;
    const Vector3 line = network.stations[to].given - start;
    return std::atan2(network.ellipsoid ? wrap_angle(line[kEast]) * std::cos(start[kNorth]) : line[kEast],
                      line[kNorth]);
  };
  int fitting = 0;
  int mirrored = 0;
  const auto compare = [&](Index at, Index left, Index right, double observed) {
    const double computed = network.sense * (bearing(at, right) - bearing(at, left));
    if (std::abs(std::sin(computed)) < 2 * kAlike) return;
    fitting += std::abs(wrap_angle(observed - computed)) < kAlike ? 1 : 0;
    mirrored += std::abs(wrap_angle(observed + computed)) < kAlike ? 1 : 0;
  };
  Observation previous;
  network.observations.for_each(0, std::min(job.observation_count(), kSampled),
                                [&](Index /*index*/, const Observation& own) {
                                  if (own.ignored || (own.kind != Kind::direction && own.kind != Kind::angle) ||
                                      !is_given(own.from) || !is_given(own.to))
                                    return;
                                  const Index backsight = network.detail(own).backsight;
                                  if (own.kind == Kind::angle && is_given(backsight))
                                    compare(own.from, backsight, own.to, own.value);
                                  if (own.series != kNone && own.series == previous.series)
                                    compare(own.from, previous.to, own.to, own.value - previous.value);
                                  if (own.series != kNone) previous = own;
                                });
  if (mirrored >= kClearLead * (fitting + 1)) warn_of_sense(job);
}

void check_outcome(const Job& job, const Analysis& analysis) {
  constexpr double kBadSigma0 = 100;
  constexpr double kFarBetter = 100;  // in vᵀPv
  if (job.options.design || analysis.selection.roles != Roles::as_given) return;
  const bool converged = analysis.solution.convergence.converged;
  const bool shifted = converged && check_shifts(job, analysis.solution);
  const bool is_doubtful = check_rejections(job, analysis) || shifted || !converged || analysis.sigma0() > kBadSigma0;
  const auto& has = analysis.solution.layout->census.has_kind;
  const bool has_sense = std::ranges::any_of(std::array{Kind::direction, Kind::angle, Kind::azimuth},
                                             [&](Kind kind) { return has[static_cast<std::size_t>(kind)]; });
  if (!is_doubtful || !has_sense || job.observation_count() > kSampled || !job.network.contributions.empty()) return;
  double squares = analysis.quality.vpv;
  for (const Prediction& prediction : analysis.quality.predictions) squares += square(prediction.standardized);
  const double to_beat = squares / kFarBetter - static_cast<double>(analysis.redundancy);
  if (to_beat > 0 && squares_in_other_sense(job) < to_beat) warn_of_sense(job);
}

}  // namespace struve
