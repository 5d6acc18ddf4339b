#pragma once

#include "solver/adjust/solve.hpp"
#include "solver/quality/quality.hpp"

namespace struve {

/// A solution with its errors and residuals.
struct Analysis : Solved {
  Analysis(const Job& job, Solved solved);
  /// One that was made in Helmert blocks.
  Analysis(Solved solved, Quality assessed, Count freedom)
      : Solved(std::move(solved)), quality(std::move(assessed)), redundancy(freedom) {}

  /// NaN without redundancy.
  [[nodiscard]] double sigma0() const {
    return redundancy > 0 ? std::sqrt(quality.vpv / static_cast<double>(redundancy)) : NAN;
  }
  /// Whether the estimate is at the minimum and the errors belong to it, as far as the probes show: see Accuracy.
  [[nodiscard]] bool is_final() const;
  /// The share by which errors and redundancy numbers may be wrong, after all that iteration can do.
  [[nodiscard]] double rounding_error() const;

  Quality quality;
  Count redundancy = 0;
};

/// The most that Accuracy::factor_error may be. It is a root sum of squares over all unknowns, so it may grow with
/// their number, at a millionth each; but only so far that even a single standard error that had it all would keep to
/// 0.05 %.
double factor_error_limit(Index unknowns);

/// To the end; or, in rounds that change the selection again, just so far that the residuals of a large network can be
/// judged.
Goal final_goal(const Job& job);
Goal round_goal(const Job& job);

/// Iterates on after a change of the selection, and analyses anew.
Analysis reanalyse(const Job& job, Analysis analysis, const Goal& goal, Scrutiny least = Scrutiny::whole_parts);

/// Iterates and inverts again until the analysis is final, or until that no longer helps.
Analysis finalize(const Job& job, Analysis analysis);

}  // namespace struve
