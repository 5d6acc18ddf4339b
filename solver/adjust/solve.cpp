#include "solver/adjust/solve.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "solver/adjust/rank/sketch.hpp"
#include "struve/errors.hpp"

namespace struve {
namespace {

/// Up to so many unknowns the whole rank is judged at once. A larger network pays that factorization only on suspicion.
constexpr Index kAlwaysJudged = 5000;

/// A user who allows fewer iterations only wants to see them.
constexpr int kFairLimit = 15;

/// The stations that the last step moved nearly as far as any, the farthest first.
std::vector<Index> restless_stations(const Job& job, const Solution& solution, double share) {
  const Step& step = solution.convergence.last;
  const auto shift = [&](Index station) { return norm(solution.layout->unknowns.shift_of(station, step.shifts)); };
  if (step.shifts.empty()) return {};
  std::vector<Index> stations =
      job.stations_where([&](Index station) { return !(shift(station) <= share * step.largest_shift); });
  std::ranges::stable_sort(stations, std::greater(), shift);
  return stations;
}

/// The observations whose second derivatives weigh most in the last step: large residuals on lines that it bent.
std::string name_obstacles(const Job& job, const Selection& selection, const Solution& solution) {
  constexpr std::size_t kMostNamed = 5;
  using Obstacles = std::vector<std::pair<double, Index>>;
  const std::span<const double> step = solution.convergence.last.shifts;
  const auto keep_worst = [](Obstacles& obstacles) {
    std::ranges::sort(obstacles, std::greater());
    if (obstacles.size() > kMostNamed) obstacles.resize(kMostNamed);
  };
  Obstacles worst;
  for (const Obstacles& own :
       sweep(solution.at(job, selection), Obstacles(), [&](Obstacles&found, const Equations&equations) {
         for (Index row = 0; row < equations.size(); ++row) {
           const Observation& line = equations[row].record->observation;
           if (model_of(line.kind).linear) continue;
           const Unknowns& unknowns = solution.layout->unknowns;
           const double length =
               norm(solution.estimate.cartesian(line.to) - solution.estimate.cartesian(line.from)) + 1e-3;
           const double bend = norm(unknowns.shift_of(line.to, step) - unknowns.shift_of(line.from, step)) / length;
           const double in_sigmas =
               (model_of(line.kind).dimension == Dimension::length ? length : 1) / equations[row].sigma;
           found.emplace_back(std::abs(equations[row].load()) * square(bend) * in_sigmas, equations[row].record->index);
           if (found.size() > 20 * kMostNamed) keep_worst(found);
         }
       })) {
    worst.insert(worst.end(), own.begin(), own.end());
  }
  keep_worst(worst);
  std::vector<std::string> names;
  for (const auto& [weight, index] : worst) {
    if (!(weight > worst[0].first / 1000)) break;
    names.push_back(fmt::format("{} ({})", describe(job.network, job.network.observations[index]),
                                job.network.describe(job.network.place_of(index))));
  }
  return names.empty() ? "" : fmt::format("; check {}", fmt::join(names, ", "));
}

void refuse_if_nothing_is_determined(const Job& job, const Solved& solved) {
  const Rank& rank = solved.solution.rank;
  const Unknowns& unknowns = solved.solution.layout->unknowns;
  if (rank.loose.empty() && std::ranges::all_of(rank.defects, &Defect::has_datum)) return;
  for (Index station = 0; station < job.station_count(); ++station) {
    if ((unknowns.stations[station].free & ~rank.undetermined[station]) != 0) return;
  }
  for (Index parameter = 0; parameter < size_of(unknowns.parameters); ++parameter) {
    const bool is_raw = job.network.parameters[parameter].kind == ParameterKind::unknown;
    if (is_raw && unknowns.parameters[parameter] != kNone && !rank.undetermined_parameters[parameter]) return;
  }
  throw UnsolvableError(fmt::format("{}", fmt::join(describe_faults(job, *solved.solution.layout, rank), "\n")));
}

/// The decisions around the iteration.
class Course {
 public:
  Course(const Job& job, Solved solved, const Goal& goal) : job_(job), goal_(goal), solved_(std::move(solved)) {}

  /// From approximate coordinates.
  void begin(Scrutiny least) {
    judge(solution().layout->size() <= kAlwaysJudged ? std::max(least, Scrutiny::structure) : least);
    first_ = factorize(job_, selection(), solution());
    may_start_over_ = first_->misclosures.gross > 0;
    if (!may_start_over_) return;
    const auto placed = repair_start(job_, selection(), solution().estimate, kWildShare);
    if (!placed) return;
    warn_of_placing(*placed);
    reject_lone_wild(job_, selection(), solution().estimate);
    first_.reset();
    judge(solution().rank.scrutiny);
  }

  void judge(Scrutiny scrutiny) {
    do {
      solution().judge(job_, selection(), scrutiny);
    } while (leave_out(lone_undetermined(job_, selection(), *solution().layout, solution().rank),
                       scrutiny == Scrutiny::position));
    refuse_if_nothing_is_determined(job_, solved_);
  }

  Solved finish() && {
    constexpr int kMostAttempts = 6;
    for (int attempt = 1;; ++attempt) {
      if (!first_) first_ = factorize(job_, selection(), solution());
      if (solution().rank.scrutiny == Scrutiny::whole_parts && raises_suspicion(first_->reduction.pivots)) {
        first_.reset();
        judge(Scrutiny::structure);
        continue;
      }
      solution().convergence = iterate(job_, selection(), solution(), *std::exchange(first_, {}), goal_);
      if (std::exchange(may_start_over_, false)) escape_false_minimum();
      if (attempt >= kMostAttempts || (!set_aside_collapsed() && !is_singular_here() && !set_aside_restless()))
        return std::move(solved_);
    }
  }

 private:
  Selection& selection() { return solved_.selection; }
  Solution& solution() { return solved_.solution; }
  [[nodiscard]] bool is_stuck() const {
    return !solved_.solution.convergence.converged && goal_.may_set_aside && goal_.iteration_limit >= kFairLimit;
  }

  void warn_of_placing(std::span<const Index> stations) const {
    job_.warn_of("placed anew, for starting far from where the observations put them", stations);
  }

  /// Gross residuals are blunders, or else some stations lie on the wrong side of their lines. Placing those anew is a
  /// risk to a start that was only poor, so it comes second, and the better fit wins.
  void escape_false_minimum() {
    Solution& own = solution();
    const double squares = own.convergence.last.misclosures.weighted_squares;
    if (own.convergence.last.misclosures.gross == 0 || goal_.iteration_limit < kFairLimit || goal_.rough_shift > 0)
      return;
    job_.make_room(Count{80} * job_.station_count(), "place stations anew");
    Estimate reached = own.estimate;
    const auto placed = repair_start(job_, selection(), own.estimate, kGrossShare);
    const auto is_unmoved = [&](Index station) { return own.estimate.position(station) == reached.position(station); };
    if (!placed || size_of(job_.stations_where(is_unmoved)) == job_.station_count()) {
      own.estimate = std::move(reached);
      return;
    }
    Convergence first = std::move(own.convergence);
    own.convergence = iterate(job_, selection(), own, factorize(job_, selection(), own), goal_);
    if (own.convergence.last.misclosures.weighted_squares < squares / 2) return warn_of_placing(*placed);
    own.estimate = std::move(reached);
    own.convergence = std::move(first);
    factorize(job_, selection(), own);
  }

  /// Whether the stations have come to a place where the rank is another. If so, that is the rank from now on.
  bool is_singular_here() {
    if (!raises_suspicion(solution().convergence.pivots) && !is_stuck()) return false;
    const Rank before = solution().rank;
    if (before.scrutiny == Scrutiny::whole_parts) {
      judge(Scrutiny::structure);
      if (solution().rank.defect() != before.defect() || solution().convergence.iterations == 0) return true;
    }
    if (judge_rank(job_, selection(), *solution().layout, solution().estimate, solution().factor.get(),
                   Scrutiny::position)
            .defect() != before.defect()) {
      judge(Scrutiny::position);
      return true;
    }
    solution().convergence.pivots = factorize(job_, selection(), solution()).reduction.pivots;
    return false;
  }

  /// A station that contradicts its angles can silence one by falling onto the other end of the sight.
  bool set_aside_collapsed() {
    constexpr double kCollapsed = 1e-4;  // metres
    if (!goal_.may_set_aside || solution().convergence.last.misclosures.sharpest * kCollapsed < 1) return false;
    const Unknowns& unknowns = solution().layout->unknowns;
    const Estimate& estimate = solution().estimate;
    LargeVector<Axes> axes(job_.station_count());
    solution().layout->records.for_each(
        0, size_of(solution().layout->records), [&](Index /*place*/, const Record& record) {
          const Observation& own = record.observation;
          if (shape_of(own.kind) != Shape::bearing) return;
          job_.network.for_stations(own, [&](Index target) {
            const Vector3 line = estimate.shift_from(target, estimate.position(own.from));
            if (target == own.from || std::hypot(line[kNorth], line[kEast]) > kCollapsed) return;
            const auto firmness = [&](Index station) {
              return std::pair((unknowns.stations[station].free & kHorizontal) == 0,
                               solution().layout->census.stations[station].all);
            };
            const Index weaker = firmness(target) <= firmness(own.from) ? target : own.from;
            if (!firmness(weaker).first) axes[weaker] = kHorizontal;
          });
        });
    return set_aside(axes);
  }

  bool set_aside_restless() {
    constexpr double kShareOfLargest = 0.1;
    constexpr Index kFew = 3;  // or one station in fifty
    if (!is_stuck()) return false;
    std::vector<Index> restless = restless_stations(job_, solution(), kShareOfLargest);
    // A free datum passes a share of their motion on to all others.
    if (solution().datum.is_free() && size_of(restless) > kFew)
      restless = restless_stations(job_, solution(), 5 * kShareOfLargest);
    const Unknowns& unknowns = solution().layout->unknowns;
    const Index movable =
        size_of(job_.stations_where([&](Index station) { return unknowns.stations[station].free != 0; }));
    if (size_of(restless) > std::max(kFew, movable / 50) || size_of(restless) == movable) return false;
    LargeVector<Axes> axes(job_.station_count());
    for (const Index station : restless) {
      if (solution().layout->census.stations[station].contributed) return false;
      axes[station] = (unknowns.stations[station].free & kHorizontal) != 0 ? kHorizontal : kVertical;
    }
    return set_aside(axes);
  }

  bool set_aside(const LargeVector<Axes>& axes) {
    const Scrutiny scrutiny = std::min(solution().rank.scrutiny, Scrutiny::structure);
    if (!leave_out(axes, true)) return false;
    judge(scrutiny);
    return true;
  }

  /// Cancels the observations of these axes, and lays out what remains, unless that is nothing.
  bool leave_out(const LargeVector<Axes>& axes, bool found_no_rest) {
    const std::vector<Index> stations = job_.stations_where([&](Index station) { return axes[station] != 0; });
    if (stations.empty()) return false;
    Selection fewer = selection();
    if (cancel_observations(job_, fewer, axes) == 0) return false;
    Census census = cancel_underobserved(job_, fewer);
    if (census.observations == 0 && job_.network.contributions.empty()) return false;
    for (const Index station : stations)
      (found_no_rest ? fewer.fate[station].set_aside = true : fewer.fate[station].cancelled = true);
    if (found_no_rest) {
      solved_.set_aside.push_back(fmt::format(
          "{} set aside, for want of a firm place (lines that graze, do not meet, or shrink to nothing): {}{}",
          counted(size_of(stations), "station"), list_names(job_.network.station_names, stations),
          is_stuck() ? name_obstacles(job_, selection(), solution()) : ""));
    }
    selection() = std::move(fewer);
    Estimate estimate = Solution(std::move(solution())).estimate;  // and the rest of it goes first
    solution() = Solution(job_, selection(), std::move(census), std::move(estimate));
    return true;
  }

  const Job& job_;
  Goal goal_;
  Solved solved_;
  std::optional<Factored> first_;
  bool may_start_over_ = false;
};

}  // namespace

std::vector<std::string> Solved::faults(const Job& job) const {
  constexpr double kStillMoving = 1e-3;  // of the largest shift
  std::vector<std::string> all = describe_faults(job, *solution.layout, solution.rank);
  all.insert(all.end(), set_aside.begin(), set_aside.end());
  if (solution.convergence.converged) return all;
  std::string& text = all.emplace_back("no convergence in " + counted(solution.convergence.iterations, "iteration"));
  if (const std::vector<Index> moving = restless_stations(job, solution, kStillMoving); !moving.empty()) {
    text += fmt::format(": {} still moving, by up to {:.3g} m: {}{}", counted(size_of(moving), "station"),
                        solution.convergence.last.largest_shift, list_names(job.network.station_names, moving),
                        name_obstacles(job, selection, solution));
  }
  return all;
}

Solved solve(const Job& job, Start start, const Goal& goal, Scrutiny least) {
  Solution solution(job, start.selection, std::move(start.census), std::move(start.estimate));
  Course course(job, {std::move(start.selection), std::move(solution)}, goal);
  course.begin(least);
  return std::move(course).finish();
}

Solved solve_again(const Job& job, Solved solved, const Goal& goal, Scrutiny least) {
  const bool must_judge = solved.solution.rank.scrutiny < least;
  solved.solution.convergence = {};
  Course course(job, std::move(solved), goal);
  if (must_judge) course.judge(least);
  return std::move(course).finish();
}

}  // namespace struve
