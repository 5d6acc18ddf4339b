#include "solver/adjust/iteration.hpp"

#include <limits>

namespace struve {
namespace {

constexpr double kSettledShift = 1e-5;  // metres
constexpr double kTrutCriterion = 1e-6;
constexpr int kMostHalvings = 10;
/// Below this size an extra iteration or factorization is too cheap to save.
constexpr Index kLargeSystem = 30000;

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

class Iterator {
 public:
  Iterator(System& system, Datum& datum)
      : system_(system), problem_(system.problem), normals_(*system.normals), datum_(datum) {}

  Iteration run(int limit) {
    measure();
    while (!result_.converged && result_.count < limit) {
      solve();
      const bool whole = take_step();
      ++result_.count;
      measure();
      result_.converged = whole && is_settled();
    }
    if (is_stale()) factorize();
    if (!result_.converged && result_.count > 0) list_moving_stations();
    result_.rounding = rounding();
    return std::move(result_);
  }

 private:
  [[nodiscard]] double shift_of(Index station) const { return norm(system_.unknowns.shift_of(station, result_.step)); }

  /// The errors come from the factor, so their relative accuracy is about the change allowed here.
  [[nodiscard]] bool is_stale() const {
    return !system_.factor || change_ > (system_.size() > kLargeSystem ? 1e-4 : 1e-8);
  }

  void measure() {
    diagonal_ = normals_.matrix.diagonal();
    result_.vpv = std::max(normals_.weighted_squares, 0.0);
    for (const auto& held : {system_.held, system_.undetermined}) {
      for (const Index unknown : held) diagonal_[unknown] = -std::abs(diagonal_[unknown]);  // these may bear a load
    }
    result_.gradient = largest_of(system_.size(), [&](Index unknown) {
      return diagonal_[unknown] > 0 ? std::abs(normals_.right_side[unknown]) / std::sqrt(diagonal_[unknown]) : 0;
    });
    if (result_.count == 0) return;
    result_.gradient_step = 0;
    for (Index unknown = 0; unknown < system_.size(); ++unknown) {
      if (diagonal_[unknown] > 0) result_.gradient_step -= normals_.right_side[unknown] * result_.step[unknown];
    }
    change_ = largest_of(system_.size(), [&](Index unknown) {
      const double now = std::abs(diagonal_[unknown]);
      return std::abs(now - std::abs(factored_diagonal_[unknown])) / (now + 1e-300);
    });
  }

  void factorize() {
    system_.factorize();
    factored_diagonal_ = std::move(diagonal_);
    change_ = 0;
    datum_.find_null_vectors();
  }

  void solve() {
    const bool stale = is_stale();
    result_.squares_before = result_.vpv;
    if (stale) factorize();
    const PhaseTimer timer(problem_.recorder, Phase::solve);
    if (!stale) system_.factor->forward(normals_.right_side);
    result_.step = normals_.right_side;
    previous_reduction_ = std::exchange(
        result_.reduction, std::inner_product(result_.step.begin(), result_.step.end(), result_.step.begin(), 0.0));
    system_.factor->backward(result_.step);
    datum_.constrain(result_.step);
    previous_shift_ = std::exchange(
        result_.largest_shift, largest_of(problem_.station_count(), [&](Index station) { return shift_of(station); }));
  }

  /// Halves the step while it makes the fit worse than it was before either of the last two. False if it had to.
  bool take_step() {
    const double acceptable = 1.0001 * std::max(result_.squares_before, squares_earlier_) + 1e-3;
    squares_earlier_ = result_.squares_before;
    std::swap(result_.misclosures_before, system_.misclosures);
    system_.advance(result_.step, 1);
    system_.assemble();
    int halvings = 0;
    // A step that only moves into the datum gains nothing, and may lose a little to the curvature of a rotation.
    const bool gains =
        result_.reduction > kTrutCriterion * result_.squares_before && !(datum_.is_free() && result_.count < 2);
    for (double share = 0.5; gains && normals_.weighted_squares > acceptable && halvings < kMostHalvings;
         share /= 2, ++halvings) {
      system_.advance(result_.step, -share);
      system_.assemble();
    }
    return halvings == 0;
  }

  /// TRUT's criterion, and what is left to move is under 0.01 mm. Steps shrink about geometrically, which tells what is
  /// left; a large system may stop on that forecast if its normal equations are already satisfied.
  [[nodiscard]] bool is_settled() const {
    const double shift = result_.largest_shift;
    const bool at_rounding =
        result_.count > 2 && result_.reduction > previous_reduction_ / 4 && shift < kSettledShift / 10;
    if (result_.reduction > kTrutCriterion * std::max(result_.squares_before, 1e-3) && !at_rounding) return false;
    const double rate = result_.count > 1 ? std::min(shift / (previous_shift_ + 1e-300), 0.99) : 0.5;
    const double left = shift * rate / (1 - rate);
    if (shift < kSettledShift)
      return left < kSettledShift && (result_.gradient < 1e-4 * unit_error() + rounding() || at_rounding);
    return system_.size() > kLargeSystem && left < kSettledShift / 10 && result_.gradient < 1e-4 * unit_error();
  }

  [[nodiscard]] double unit_error() const {
    return std::max(1.0, std::sqrt(result_.vpv / std::max<double>(1, problem_.observation_count())));
  }

  [[nodiscard]] double rounding() const {
    const Estimate& estimate = problem_.estimate;
    const auto stiffness = [&](Index at) {
      return at == kNone ? 0 : std::sqrt(std::abs(normals_.matrix.values()[normals_.matrix.column_offset(at)]));
    };
    const double stations = largest_of(problem_.station_count(), [&](Index station) {
      const Index at = system_.unknowns.stations[station].at;
      double trace = 0;
      for (Index within = 0; within < system_.unknowns.stations[station].coordinates(); ++within) {
        trace += normals_.matrix.values()[normals_.matrix.diagonal_offset(at, within)];
      }
      return norm(estimate.cartesian(station)) * std::sqrt(std::abs(trace));
    });
    const double parameters = largest_of(size_of(estimate.parameters), [&](Index parameter) {
      return std::abs(estimate.parameters[parameter]) * stiffness(system_.unknowns.parameters[parameter]);
    });
    return 8 * std::numeric_limits<double>::epsilon() * std::max(stations, parameters);
  }

  void list_moving_stations() {
    result_.moving = problem_.stations_where([&](Index station) { return !(shift_of(station) < kSettledShift); });
    std::ranges::stable_sort(result_.moving, std::greater(), [&](Index station) { return shift_of(station); });
  }

  System& system_;
  Problem& problem_;
  NormalEquations& normals_;
  Datum& datum_;
  Iteration result_;
  LargeVector<double> diagonal_;
  LargeVector<double> factored_diagonal_;
  double change_ = INFINITY;  // of the diagonal since the last factorization, relative
  double previous_shift_ = 0;
  double previous_reduction_ = 0;
  double squares_earlier_ = 0;
};

}  // namespace

Iteration iterate(System& system, Datum& datum, int limit) { return Iterator(system, datum).run(limit); }

}  // namespace struve
