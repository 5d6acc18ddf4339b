#pragma once

#include <set>

#include "solver/quality/analysis.hpp"

namespace struve {

/// Rejects observations in rounds until none is left beyond the tolerance or, if asked for, none is an outlier. Each
/// round also tests the rejected ones against the network as it then is, and takes back those that fit or are needed.
///
/// The misclosure that meets the tolerance is v/r: the one against coordinates computed from all other observations.
/// Those are the best approximations there are, so poor ones in the input cost nothing.
Analysis screen(const Job& job, Analysis analysis);

/// An observation with a significant residual.
struct Suspect {
  Rejection rejection;
  std::array<Index, 3> stations{kNone, kNone, kNone};
  float size = 0;          // of w
  bool condemned = false;  // by the tolerance or as an outlier
  bool plainly = false;    // its very residual is beyond the tolerance
};

/// From suspects by falling size: at most one for each peak of |w|, for one below the peak may only echo that.
std::vector<Rejection> choose_rejections(const Network& network, std::span<const Suspect> suspects, bool is_large,
                                         const std::set<Index>& once_needed);

/// The sigma0 that the median of |w| implies; NaN if there are too few.
double median_scale(const Quality& quality);

/// The size of w beyond which an observation is an outlier.
///
/// It is never below the normal quantile, with the risk spread over all observations. Stated sigmas are often hopeful,
/// so it grows with the scatter of the other observations; as Student's t, because a small network knows that only
/// roughly. The scatter is the smaller of their sigma0, which a second blunder inflates, and of the median's, which in
/// a small network even one does.
class OutlierLimit {
 public:
  /// `median_scale` is the sigma0 that the median of |w| implies, or NaN.
  OutlierLimit(double risk, double observations, double vpv, double redundancy, double median_scale);

  [[nodiscard]] double least() const { return normal_; }
  [[nodiscard]] double for_used(double standardized) const;
  [[nodiscard]] double for_rejected() const;

 private:
  [[nodiscard]] double limit(double vpv, double redundancy, double student) const;

  double vpv_;
  double redundancy_;
  double normal_;
  double student_;          // with the redundancy
  double student_without_;  // with one less
  double by_median_;
};

}  // namespace struve
