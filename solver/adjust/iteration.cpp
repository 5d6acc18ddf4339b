#include "solver/adjust/iteration.hpp"

#include <numeric>

namespace struve {
namespace {

constexpr double kSettledShift = 1e-5;   // metres: a tenth of what anyone publishes
constexpr double kTrutCriterion = 1e-6;  // of lᵀPl
constexpr double kLeastSquares = 1e-3;   // stands in for an lᵀPl of zero
/// Gauss's method gains a digit a step or more, unless the second derivatives matter.
constexpr double kSlowRate = 0.3;

template <class Value>
double largest_of(Index count, const Value& value) {
  double largest = 0;
  const auto piece = [&](Index first, Index last) {
    double own = 0;
    for (Index index = first; index < last; ++index) own = std::max(own, value(index));
    return own;
  };
  for (const double own : parallel_pieces(count, 1 << 16, piece)) largest = std::max(largest, own);
  return largest;
}

class Iteration {
 public:
  Iteration(const Job& job, const Selection& selection, Solution& solution, const Goal& goal)
      : job_(job), selection_(selection), solution_(solution), layout_(*solution.layout), goal_(goal) {}

  Convergence run(Factored here) {
    bool confirming = false;  // a minimum that Newton's method found
    int refutations = 0;
    while (result_.iterations < goal_.iteration_limit) {
      if (here.curvature == Curvature::whole && !here.reduction.pivots.dead.empty()) {  // not yet near a minimum
        damped_steps_ = kDampedSteps - 1;
        here = factorize(job_, selection_, solution_, Curvature::damped);
      }
      const Curvature curvature = here.curvature;
      solve(std::move(here));
      // There Gauss's step is as small, unless AᵀPA is singular and only the residuals hold the stations.
      if (confirming && result_.last.largest_shift > 100 * kSettledShift && !trend_.is_at_rounding()) {
        if (++refutations == 2) return std::move(result_);
        confirming = false;
        trend_.previous_shift = trend_.previous_reduction = INFINITY;
        may_climb_ = true;
      }
      take_step();
      const bool settled = is_settled(curvature);
      if ((settled && curvature == Curvature::none) || confirming) {
        result_.converged = true;
        return std::move(result_);
      }
      confirming = settled;
      here = go_on(settled ? Curvature::none : next_curvature(curvature), settled);
    }
    if (here.curvature != Curvature::none) here = factorize(job_, selection_, solution_);
    result_.pivots = std::move(here.reduction.pivots);
    return std::move(result_);
  }

 private:
  void solve(Factored here) {
    const PhaseTimer timer(job_.recorder, Phase::solve);
    Step& step = result_.last = {.shifts = std::move(here.reduction.right_side),
                                 .misclosures = here.misclosures,
                                 .loads = std::move(here.loads)};
    step.reduction = std::inner_product(step.shifts.begin(), step.shifts.end(), step.shifts.begin(), 0.0);
    solution_.factor->backward(step.shifts);
    solution_.datum.constrain(solution_.estimate, step.shifts);
    step.largest_shift = largest_of(job_.station_count(), [&](Index station) {
      const Vector3 shift = layout_.unknowns.shift_of(station, step.shifts);
      return dot(shift, shift);
    });
    step.largest_shift = std::sqrt(step.largest_shift);
    result_.pivots = std::move(here.reduction.pivots);
    result_.rounding = rounding(step.misclosures);
    const bool follows = result_.iterations > 0 && !was_shortened_;
    trend_ = {step.largest_shift,
              follows ? trend_.shift : HUGE_VAL,
              step.reduction,
              follows ? trend_.reduction : HUGE_VAL,
              step.misclosures.weighted_squares,
              square(result_.rounding) * static_cast<double>(layout_.census.observations)};
  }

  double rounding(const Misclosures& misclosures) {
    if (result_.iterations == 0) {
      extent_ = job_.network.ellipsoid ? kMeanEarthRadius : largest_of(job_.station_count(), [&](Index station) {
        return norm(solution_.estimate.position(station));
      });
    }
    return 8 * std::numeric_limits<double>::epsilon() *
           std::max(extent_ * misclosures.stiffest, misclosures.largest_value);
  }

  /// A long step cannot be undone by going back along it: the axes turn, and digits are lost.
  void take_step() {
    constexpr double kReversible = 10;  // metres
    const PhaseTimer timer(job_.recorder, Phase::solve);
    before_.reset();
    if (is_small() || result_.last.largest_shift > kReversible) before_ = solution_.estimate;
    layout_.unknowns.advance(solution_.estimate, result_.last.shifts, 1);
    ++result_.iterations;
  }

  [[nodiscard]] bool is_settled(Curvature curvature) const {
    if (trend_.shift < goal_.rough_shift && curvature == Curvature::none) return true;
    if (trend_.is_at_rounding() || (trend_.gained_nothing() && trend_.moved_nothing())) return true;
    // The inversion will test what a large system takes on trust here.
    if (is_small() || curvature != Curvature::none) return false;
    const double sharpest = result_.last.misclosures.sharpest;
    const bool is_linear = sharpest == 0 && !job_.network.ellipsoid;
    return is_linear || trend_.leaves_nothing(sharpest);
  }

  /// Newton's method needs a start near the minimum, which a few damped steps give it.
  Curvature next_curvature(Curvature last) {
    slow_steps_ = trend_.is_slow() ? slow_steps_ + 1 : 0;
    if (last == Curvature::none && (slow_steps_ < kSlowSteps || climb_)) return last;
    return damped_steps_-- > 0 ? Curvature::damped : Curvature::whole;
  }

  [[nodiscard]] double squares_here() const { return weighted_squares(solution_.at(job_, selection_)); }

  /// Factors at the new estimate, or wherever a step that spoilt the fit ends up.
  ///
  /// A long step along a weak direction bends the stiff observations, and the next mends that. So Gauss's steps may
  /// climb for a while. If they do not come down again, the first of them is shortened after all.
  Factored go_on(Curvature curvature, bool settled) {
    constexpr int kLongestClimb = 4;
    Step& step = result_.last;
    const double before = climb_ ? climb_->squares : step.misclosures.weighted_squares;
    const double acceptable = 1.0001 * before + kLeastSquares + trend_.rounding_squares;
    // A step that only moves into the datum gains nothing, and may lose a little to the curvature of a rotation.
    const bool may_lose = settled || (trend_.gained_nothing() && !climb_);
    was_shortened_ = false;
    if (may_lose || !before_) {  // most likely the step was good
      Factored next = factorize(job_, selection_, solution_, curvature);
      if (may_lose || next.misclosures.weighted_squares <= acceptable) return next;
    } else if (const double squares = squares_here(); squares <= acceptable) {
      climb_.reset();
      return factorize(job_, selection_, solution_, curvature);
    } else if (may_climb_ && is_small() && step.largest_shift < kMeanEarthRadius / 10 && std::isfinite(squares) &&
               (!climb_ || climb_->steps < kLongestClimb)) {
      if (!climb_) climb_ = {*before_, step.shifts, before, 0};
      ++climb_->steps;
      return factorize(job_, selection_, solution_);
    }
    if (climb_) {
      before_ = std::move(climb_->start);
      step.shifts = std::move(climb_->shifts);
      climb_.reset();
    }
    may_climb_ = false;
    shorten(acceptable);
    damped_steps_ = kDampedSteps - 1;
    return factorize(job_, selection_, solution_, Curvature::damped);
  }

  void shorten(double acceptable) {
    constexpr int kMostShortenings = 24;
    double share = 1;
    for (int shortenings = 0; shortenings < kMostShortenings; ++shortenings) {
      const double taken = std::exchange(share, share / (shortenings < 2 ? 2 : 8));
      if (before_) solution_.estimate = *before_;
      layout_.unknowns.advance(solution_.estimate, result_.last.shifts, before_ ? share : share - taken);
      if (squares_here() <= acceptable) break;
    }
    was_shortened_ = true;
  }

  [[nodiscard]] bool is_small() const { return layout_.size() <= kLargeSystem; }

  struct Climb {
    Estimate start;
    LargeVector<double> shifts;  // of its first step
    double squares;
    int steps;
  };

  static constexpr int kSlowSteps = 2;
  static constexpr int kDampedSteps = 2;

  const Job& job_;
  const Selection& selection_;
  Solution& solution_;
  const Layout& layout_;
  Goal goal_;
  Convergence result_;
  Trend trend_;
  std::optional<Estimate> before_;
  double extent_ = 0;  // the largest coordinate
  std::optional<Climb> climb_;
  bool may_climb_ = true;
  int slow_steps_ = 0;
  bool was_shortened_ = false;
  int damped_steps_ = kDampedSteps;  // that are still to come
};

}  // namespace

double Trend::shift_left() const {
  const double rate = std::isinf(previous_shift) ? 0.5 : std::min(shift / (previous_shift + 1e-300), 0.99);
  return shift * rate / (1 - rate);
}

bool Trend::gained_nothing() const { return reduction <= kTrutCriterion * std::max(weighted_squares, kLeastSquares); }

bool Trend::moved_nothing() const { return shift < kSettledShift && shift_left() < kSettledShift; }

bool Trend::is_at_rounding() const {
  if (reduction < previous_reduction / 4) return false;
  return shift < kSettledShift / 10 ||
         (shift > previous_shift / 2 && reduction < rounding_squares && shift < 100 * kSettledShift);
}

bool Trend::leaves_nothing(double sharpest) const {
  constexpr double kUnturned = 1e-4;  // radians
  const double reduction_left = reduction * reduction / previous_reduction;
  return !std::isinf(previous_shift) && shift_left() < kSettledShift && shift * sharpest < kUnturned &&
         reduction_left <= kTrutCriterion * std::max(weighted_squares, kLeastSquares);
}

bool Trend::is_slow() const { return shift > kSlowRate * previous_shift && shift > kSettledShift; }

Convergence iterate(const Job& job, const Selection& selection, Solution& solution, Factored first, const Goal& goal) {
  solution.convergence = {};
  return Iteration(job, selection, solution, goal).run(std::move(first));
}

}  // namespace struve
