#include "tests/support/oracle_verdict.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "struve/errors.hpp"
#include "tests/support/oracle.hpp"

namespace struve::test {
namespace {

/// Metres: ten times what iteration may leave.
constexpr double kCoordinateTolerance = 1e-4;
/// On errors, vpv and redundancy numbers.
constexpr double kRelativeTolerance = 1e-3;

/// Shifting a figure of some kilometres over the ellipsoid tilts its plumb lines, by its size over the earth's radius
/// for each metre. That holds it in theory, and a geodesist still calls it free: the grey band then reaches up to here.
constexpr double kHeldByCurvature = 2e-3;
/// Pivots nearer to each other than this ratio do not say which motion is the weaker.
constexpr double kClearGap = 10;

/// Beyond this inflation, normal equations in double precision keep under seven digits, and a warning may stand in for
/// right figures. Below the second they keep eleven, and the warning is a false alarm.
constexpr double kDigitsMayRunOut = 1e9;
constexpr double kDigitsAbound = 1e5;
/// Beyond this one no iteration on normal equations need converge.
constexpr double kNoDigitLeft = 1e15;

/// A start is easy if undamped Gauss-Newton gets from it to the solution in this many steps.
constexpr int kEasyIterations = 12;

using Finding = std::optional<Verdict>;

Verdict mismatch(std::string kind, std::string detail) { return {false, std::move(kind), std::move(detail)}; }
Verdict excused(std::string kind) { return {true, std::move(kind), {}}; }

Finding compare(const char* kind, const std::string& where, double found, double expected, double tolerance) {
  if (std::abs(found - expected) <= tolerance) return {};
  return mismatch(kind, fmt::format("{} is {:.7g}, not {:.7g}", where, found, expected));
}

/// A motion that is only nearly free stirs every station by about its pivot. Between these two limits a station may be
/// called determined or not.
bool is_still(double looseness, const OracleSolution& oracle) {
  return looseness < std::min(1e-8 + 10 * oracle.neglected_pivot, 1e-4);
}
bool is_loose(double looseness, const OracleSolution& oracle) {
  return looseness > std::max({1e-3, 100 * oracle.neglected_pivot, 10 * oracle.neglected_pivot / oracle.weakest_pivot});
}

/// Of some axes of a station together.
double looseness_of(const OracleStation& station, Axes axes) {
  double largest = 0;
  for (int axis = 0; axis < 3; ++axis) largest = std::max(largest, has_axis(axes, axis) ? station.looseness[axis] : 0);
  return largest;
}

class Trial {
 public:
  Trial(const AwkwardNetwork& drawn, const AdjustOptions& options)
      : drawn_(drawn), network_(drawn.network), whole_task_(drawn.network) {
    whole_task_.start = drawn.truth;
    if (drawn.held_by_curvature) whole_task_.surely_determined = kHeldByCurvature;
    for (Index station = 0; station < station_count(); ++station) {
      if (drawn.free) whole_task_.datum[station] = kAllAxes;
      if (!drawn.core[station]) whole_task_.datum[station] = 0;
    }
    whole_task_.core = whole_task_.datum;
    try {
      product_.emplace(adjust(drawn.network, options));
    } catch (const UnsolvableError& error) {
      refusal_ = error.what();
    }
  }

  [[nodiscard]] Verdict judge() const {
    if (!product_) return judge_failure("refused", refusal_);
    if (!product_->summary.converged) return judge_failure("no convergence", product_->faults.back());
    OracleTask task = task_as_adjusted();
    Verdict verdict = judge_against(consult_oracle(network_, task));
    if (drawn_.free && verdict.kind == "loose station passed") {
      // What turns about the only station that ties it to the control is a hinge, and just as much a free network.
      OracleTask as_datum = task;
      as_datum.core = task.datum;
      if (judge_against(consult_oracle(network_, as_datum)).kind == "agrees")
        return excused("hinge taken as a free part");
    }
    if (verdict.acceptable || is_easy_start(task)) {
      const Finding loss = verdict.acceptable ? find_needless_loss() : Finding{};
      return loss ? *loss : verdict;
    }
    // Another solution may be the nearer one. It must be a solution all the same.
    for (Index station = 0; station < station_count(); ++station) task.start[station] = product_->position(station);
    verdict = judge_against(consult_oracle(network_, task));
    return verdict.acceptable ? excused("hard start") : verdict;
  }

 private:
  [[nodiscard]] Index station_count() const { return size_of(network_.stations); }
  [[nodiscard]] std::string name(Index station, int axis) const { return network_.describe(Unknown{station, axis}); }

  [[nodiscard]] Axes estimated(Index station) const {
    Axes axes = 0;
    for (int axis = 0; axis < 3; ++axis) axes |= std::isnan(product_->sigma(station, axis)) ? 0 : axis_bit(axis);
    return axes;
  }

  [[nodiscard]] bool speaks_of_digits() const {
    const auto speaks = [](const std::string& text) { return text.find("digits") != std::string::npos; };
    if (!product_) return speaks(refusal_);
    return std::ranges::any_of(product_->warnings(), speaks) || std::ranges::any_of(product_->faults, speaks);
  }

  /// Follows the product where it has a choice: in what it cancels, and in the grey band.
  [[nodiscard]] OracleTask task_as_adjusted() const {
    OracleTask task = whole_task_;
    task.preferred_defect = static_cast<Index>(product_->summary.defect);
    for (Index index = 0; index < size_of(task.used); ++index)
      task.used[index] = task.used[index] && product_->uses(index);
    // A sight in space makes a shift of all heights stir north and east a little. Their datum is still one of heights.
    const std::vector<Defect>& defects = product_->analysis.solution.rank.defects;
    const bool of_heights =
        !defects.empty() && std::ranges::all_of(defects, [](const Defect& own) { return own.axes == kVertical; });
    for (Index station = 0; station < station_count(); ++station) {
      task.datum[station] = estimated(station) & (drawn_.free ? kAllAxes : network_.stations[station].datum) &
                            (of_heights ? kVertical : kAllAxes);
    }
    return task;
  }

  [[nodiscard]] bool is_easy_start(OracleTask task) const {
    const OracleSolution from_truth = consult_oracle(network_, task);
    for (Index station = 0; station < station_count(); ++station) {
      for (int axis = 0; axis < 3; ++axis) {
        const Station& own = network_.stations[station];
        if (has_axis(own.known, axis)) task.start[station][axis] = own.given[axis];
      }
    }
    const OracleSolution from_given = consult_oracle(network_, task);
    if (!from_truth.converged || !from_given.converged || from_given.iterations > kEasyIterations) return false;
    Estimate reached(network_);
    for (Index station = 0; station < station_count(); ++station) {
      const OracleStation& expected = from_truth.stations[station];
      reached.place(station, from_given.stations[station].position);
      if (is_still(looseness_of(expected, kAllAxes), from_truth) &&
          norm(reached.shift_from(station, expected.position)) > 10 * kCoordinateTolerance)
        return false;
    }
    return true;
  }

  /// To give no result is right if nothing is determined.
  [[nodiscard]] Verdict judge_failure(const char* kind, const std::string& message) const {
    const OracleSolution whole = consult_oracle(network_, whole_task_);
    if (!whole.converged) return excused("no regular solution");
    const auto is_determined = [&](const OracleStation& station) {
      return station.free != 0 && is_still(looseness_of(station, kAllAxes), whole);
    };
    if (std::ranges::none_of(whole.stations, is_determined)) return excused("agrees that nothing is determined");
    if (speaks_of_digits() && whole.inflation > kDigitsMayRunOut) return excused("digits run out");
    if (!is_easy_start(whole_task_)) return excused("hard start");
    OracleTask strict = whole_task_;
    strict.preferred_defect = 0;
    if (!drawn_.held_by_curvature && !consult_oracle(network_, strict).converged) return excused("no regular solution");
    return mismatch(kind, fmt::format("{} (inflation {:.0e})", message.substr(0, message.find('\n')), whole.inflation));
  }

  /// An observation may be set aside only with a station that is not determined, and no other station may suffer.
  [[nodiscard]] Finding find_needless_loss() const {
    if (task_as_adjusted().used == whole_task_.used) return {};
    const OracleSolution whole = consult_oracle(network_, whole_task_);
    if (!whole.converged) return {};
    const auto is_determined = [&](Index station) {
      return is_still(looseness_of(whole.stations[station], kAllAxes), whole);
    };
    Finding finding;
    for (Index index = 0; index < size_of(whole_task_.used) && !finding; ++index) {
      if (!whole_task_.used[index] || product_->uses(index)) continue;
      const Observation observation = network_.observations[index];
      bool needless = true;
      network_.for_stations(observation, [&](Index station) { needless = needless && is_determined(station); });
      if (needless) finding = mismatch("observation lost", describe(network_, observation));
    }
    for (Index station = 0; station < station_count() && !finding; ++station) {
      if (is_determined(station) && (whole.stations[station].free & ~estimated(station)) != 0)
        finding = mismatch("station lost", std::string(network_.station_names[station]));
    }
    if (finding && whole.inflation > kNoDigitLeft && !product_->is_solved())
      return excused("digits run out, and stations are set aside");
    return finding && !is_easy_start(whole_task_) ? excused("hard start") : finding;
  }

  [[nodiscard]] Verdict judge_against(const OracleSolution& oracle) const {
    if (!oracle.converged) return excused("no regular solution");
    if (oracle.weakest_pivot < kClearGap * oracle.neglected_pivot) return excused("rank in doubt");
    if (const Finding finding = check_rank(oracle)) return *finding;
    if (speaks_of_digits() && oracle.inflation < kDigitsAbound && oracle.rounding < 1e-3)
      return mismatch("false alarm of digits", fmt::format("the inflation is {:.0e}", oracle.inflation));

    const double play = play_of(oracle);
    if (play > 0.3) return excused("rank agrees, figures in doubt");
    Finding finding = check_stations(oracle, play);
    if (!finding) finding = check_parameters(oracle, play);
    if (!finding) finding = check_fit(oracle, play);
    if (!finding && product_->passes_checks()) return excused("agrees");
    if (oracle.inflation > kDigitsMayRunOut) {
      if (speaks_of_digits()) return excused("digits run out");
      if (finding) finding->kind = "digits lost in silence";
    }
    if (!finding) finding = mismatch("false alarm of the checks", "the figures are right");
    finding->detail += fmt::format(" (inflation {:.0e})", oracle.inflation);
    return *finding;
  }

  [[nodiscard]] Finding check_rank(const OracleSolution& oracle) const {
    const Summary& summary = product_->summary;
    const std::string pivots = fmt::format(" (pivots {:.0e} and {:.0e})", oracle.neglected_pivot, oracle.weakest_pivot);
    if (summary.defect != oracle.defect) {
      return mismatch(summary.defect > oracle.defect ? "defect too large" : "defect too small",
                      fmt::format("{}, not {}{}", summary.defect, oracle.defect, pivots));
    }
    if (summary.redundancy != oracle.redundancy)
      return mismatch("redundancy", fmt::format("{}, not {}", summary.redundancy, oracle.redundancy));
    for (Index station = 0; station < station_count(); ++station) {
      const OracleStation& own = oracle.stations[station];
      for (int axis = 0; axis < 3; ++axis) {
        const bool is_free = has_axis(own.free, axis);
        const bool has_error = has_axis(estimated(station), axis);
        if (has_error && (!is_free || is_loose(own.looseness[axis], oracle)))
          return mismatch("loose station passed", name(station, axis) + pivots);
        // North and east stand or fall together.
        if (!has_error && is_free && is_still(looseness_of(own, axis == kUp ? kAllAxes : kHorizontal), oracle))
          return mismatch("station lost", name(station, axis) + pivots);
      }
    }
    return {};
  }

  /// The share of its own sigma by which a right result may differ. The last bits of the coordinates give some; so does
  /// a motion that is taken as free and is not quite, since it then matters which coordinates were held.
  [[nodiscard]] double play_of(const OracleSolution& oracle) const {
    Estimate reached(network_);
    double travel = 0;
    for (Index station = 0; station < station_count(); ++station) {
      const OracleStation& own = oracle.stations[station];
      reached.place(station, own.position);
      const Vector3 shift = reached.shift_from(station, network_.stations[station].given);
      const Vector3 drift = product_->estimate().shift_from(station, own.position);
      for (int axis = 0; axis < 3; ++axis) {
        if (has_axis(own.free & ~estimated(station), axis)) travel = std::fmax(travel, std::abs(drift[axis]));
        if (!has_axis(own.free & network_.stations[station].known, axis)) continue;
        travel = std::max(travel,
                          std::abs(shift[axis]) + (1 + std::sqrt(oracle.vpv)) * std::sqrt(own.cofactors[axis][axis]));
      }
    }
    return oracle.rounding + 3 * oracle.neglected_load * travel;
  }

  [[nodiscard]] static double relative_tolerance(const OracleSolution& oracle, double play) {
    return kRelativeTolerance + play - oracle.rounding;
  }

  [[nodiscard]] Finding check_stations(const OracleSolution& oracle, double play) const {
    Finding finding;
    for (Index station = 0; station < station_count(); ++station) {
      const OracleStation& own = oracle.stations[station];
      const Vector3 shift = product_->estimate().shift_from(station, own.position);
      const auto is_compared = [&](int axis) {
        return has_axis(estimated(station), axis) && is_still(own.looseness[axis], oracle);
      };
      // A datum can leave an axis without any error, and so each has a floor from the station's largest.
      const double largest = std::sqrt(std::max({own.cofactors[0][0], own.cofactors[1][1], own.cofactors[2][2]}));
      const auto sigma = [&](int axis) { return std::sqrt(own.cofactors[axis][axis]) + 1e-3 * largest + 1e-7; };
      for (int axis = 0; axis < 3 && !finding; ++axis) {
        if (!is_compared(axis)) continue;
        finding = compare("coordinates", "the offset of " + name(station, axis), shift[axis], 0,
                          kCoordinateTolerance + play * largest);
        for (int other = 0; other <= axis && !finding; ++other) {
          if (!is_compared(other)) continue;
          finding = compare("errors", fmt::format("the cofactor of {} with {}", name(station, axis), kAxisNames[other]),
                            product_->errors(station).cofactor(axis, other), own.cofactors[axis][other],
                            2 * relative_tolerance(oracle, play) * sigma(axis) * sigma(other));
        }
      }
    }
    return finding;
  }

  [[nodiscard]] Finding check_parameters(const OracleSolution& oracle, double play) const {
    for (Index index = 0; index < size_of(oracle.parameters); ++index) {
      const OracleParameter& own = oracle.parameters[index];
      const std::string called = network_.describe(Unknown{.parameter = index});
      const double error = product_->parameter_error(index);
      if (!std::isnan(error) && (std::isnan(own.error) || is_loose(own.looseness, oracle)))
        return mismatch("loose parameter passed", called);
      if (std::isnan(own.error) || !is_still(own.looseness, oracle)) continue;
      // One that moves with the datum may be given in that datum, or not at all.
      if (std::isnan(error) && oracle.datum_defect > 0) continue;
      const double tolerance = relative_tolerance(oracle, play) * own.error;
      if (Finding finding = compare("parameters", "the error of " + called, error, own.error, tolerance))
        return finding;
      if (Finding finding = compare("parameters", called, product_->estimate().parameters[index], own.value,
                                    (0.01 + play) * own.error))
        return finding;
    }
    return {};
  }

  /// Where stations are loose, their observations' redundancy numbers may depend on where they came to rest.
  [[nodiscard]] Finding check_fit(const OracleSolution& oracle, double play) const {
    Finding finding = compare("vpv", "vpv", product_->summary.vpv, oracle.vpv,
                              kRelativeTolerance * (1 + oracle.vpv) + play * (2 * std::sqrt(oracle.vpv) + play));
    for (Index index = 0; index < size_of(oracle.redundancy_numbers) && !finding; ++index) {
      const Observation observation = network_.observations[index];
      const double expected = oracle.redundancy_numbers[index];
      bool compared = !std::isnan(expected);
      network_.for_stations(observation, [&](Index station) {
        compared = compared && is_still(looseness_of(oracle.stations[station], kAllAxes), oracle);
      });
      if (!compared) continue;
      finding = compare("redundancy numbers", "that of " + describe(network_, observation),
                        product_->quality(index).redundancy, expected,
                        relative_tolerance(oracle, play) * std::max(1.0, std::abs(expected)));
    }
    return finding;
  }

  const AwkwardNetwork& drawn_;
  const Network& network_;
  OracleTask whole_task_;  // all observations, with the grey band taken as free
  std::optional<Adjustment> product_;
  std::string refusal_;
};

}  // namespace

Verdict judge_by_oracle(const AwkwardNetwork& drawn, AdjustOptions options) {
  options.free = drawn.free;
  options.a_priori = true;
  try {
    return Trial(drawn, options).judge();
  } catch (const std::exception& error) {
    return mismatch("exception", error.what());
  }
}

}  // namespace struve::test
