#include "solver/quality/screening.hpp"

#include "solver/quality/distributions.hpp"
#include "support/disjoint_sets.hpp"

namespace struve {
namespace {

constexpr double kSignificant = Reliability::kSignificant;

/// How boldly a round rejects. A blunder smears into the residuals around it, and an echo that is rejected with it
/// costs another round to take back. In a large network that is cheaper than to wait for certainty.
struct Boldness {
  double share_of_worst;  // a round leaves alone what is smaller
  double saddle;  // a lower peak of |w| counts on its own only if the way to a higher one dips below this share of it
};
constexpr Boldness kCautious{0.25, 0.25};
constexpr Boldness kBold{0.001, 0.7};

/// For each suspect, the peak of |w| that it belongs to. Suspects are neighbours if they share a station, or an
/// unknown of equations. They come by falling size, so that basins grow from their peaks as a flood recedes.
std::vector<Index> find_peaks(const Network& network, std::span<const Suspect> suspects, double saddle) {
  LargeVector<Index> first_at(size_of(network.stations) + network.parameters.size(), kNone);
  DisjointSets basins(size_of(suspects));  // the smallest member is the highest peak
  DisjointSets homes(size_of(suspects));
  for (Index rank = 0; rank < size_of(suspects); ++rank) {
    const auto meet = [&](Index place) {
      if (first_at[place] == kNone) first_at[place] = rank;
      const auto [higher, lower] = std::minmax({basins.find(first_at[place]), basins.find(rank)});
      if (higher == lower) return;
      if (lower == rank) {
        homes.join(rank, first_at[place]);
      } else if (suspects[rank].size > saddle * suspects[lower].size) {
        homes.join(lower, higher);
      }
      basins.join(higher, lower);
    };
    for (const Index station : suspects[rank].stations) {
      if (station != kNone) meet(station);
    }
    if (suspects[rank].stations[0] != kNone) continue;
    network.for_parameters(network.observations[suspects[rank].rejection.observation],
                           [&](Index parameter) { meet(size_of(network.stations) + parameter); });
  }
  std::vector<Index> peaks(suspects.size());
  for (Index rank = 0; rank < size_of(suspects); ++rank) peaks[rank] = homes.find(rank);
  return peaks;
}

class Screening {
 public:
  Screening(const Job& job, Analysis analysis)
      : job_(job), analysis_(std::move(analysis)), is_large_(round_goal(job).rough_shift > 0) {}

  Analysis run() && {
    constexpr int kMostRounds = 200;
    bool is_final = false;
    for (int round = 0; round < kMostRounds; ++round) {
      if (change_selection() || unmask()) {
        analysis_ = reanalyse(job_, std::move(analysis_), round_goal(job_));
        is_final = false;
        continue;
      }
      const bool converged = analysis_.solution.convergence.converged;
      if (std::exchange(is_final, true) || (converged && analysis_.is_final())) return std::move(analysis_);
      analysis_ =
          finalize(job_, converged ? std::move(analysis_) : reanalyse(job_, std::move(analysis_), final_goal(job_)));
    }
    job_.recorder.warn("the search for blunders stopped after its last round, and some may be left");
    return finalize(job_, std::move(analysis_));
  }

 private:
  /// A few blunders among few observations inflate the scatter against which each is tested. So the worst are left out
  /// on trial, one after another, and stay out if the scatter collapses. Returns whether there was a trial.
  bool unmask() {
    constexpr double kCollapse = 20;  // of sigma0; chance does not do that to two thirds of the redundancy
    constexpr Count kMostMasked = 8;
    const double sigma0 = analysis_.sigma0();
    const Count most = std::min(analysis_.redundancy / 3, kMostMasked);
    if (!job_.options.reject_outliers || is_large_ || !(sigma0 > kCollapse) || most < 2 ||
        std::exchange(has_unmasked_, true))
      return false;
    const Selection before = analysis_.selection;
    for (Count left_out = 0; left_out < most; ++left_out) {
      const std::vector<Suspect> suspects = find_suspects(std::nullopt);
      if (suspects.empty()) break;
      analysis_.selection.reject(suspects.front().rejection);
      analysis_ = reanalyse(job_, std::move(analysis_), round_goal(job_));
      if (analysis_.sigma0() < sigma0 / kCollapse) return true;
    }
    for (const Rejection& own : analysis_.selection.rejections) {
      if (before.uses(own.observation)) analysis_.selection.status[own.observation] = ObservationStatus::used;
    }
    analysis_.selection.tidy_rejections();
    return true;
  }

  bool change_selection() {
    const PhaseTimer timer(job_.recorder, Phase::statistics);
    const Selection& selection = analysis_.selection;
    std::optional<OutlierLimit> limit;
    if (job_.options.reject_outliers) {
      limit.emplace(1 - job_.confidence(), static_cast<double>(selection.used_count()), analysis_.quality.vpv,
                    static_cast<double>(analysis_.redundancy), median_scale(analysis_.quality));
    }
    const std::vector<Rejection> chosen =
        choose_rejections(job_.network, find_suspects(limit), is_large_, once_needed_);
    // While blunders are left, they inflate the limit.
    const bool changed = review(!limit           ? HUGE_VAL
                                : chosen.empty() ? limit->for_rejected()
                                                 : limit->least(),
                                chosen.empty() || is_large_);
    for (const Rejection& rejection : chosen) analysis_.selection.reject(rejection);
    return changed || !chosen.empty();
  }

  [[nodiscard]] std::vector<Suspect> find_suspects(const std::optional<OutlierLimit>& limit) {
    const double least = limit ? std::min(kSignificant, limit->least()) : kSignificant;
    std::vector<Suspect> suspects;
    analysis_.quality.observations.for_each(
        0, job_.observation_count(), [&](Index index, const ObservationQuality& quality) {
          const float size = std::abs(quality.standardized);
          if (!(size > least)) return;
          const Observation own = job_.network.observations[index];
          Suspect& suspect = suspects.emplace_back(Suspect{{index, Rejection::Reason::outlier, quality.standardized},
                                                           {own.from, own.to, job_.network.detail(own).backsight},
                                                           size,
                                                           limit && size > limit->for_used(size)});
          if (std::isfinite(job_.tolerance())) hold_to_tolerance(own, quality, suspect);
        });
    std::ranges::stable_sort(suspects, std::greater(), &Suspect::size);
    return suspects;
  }

  void hold_to_tolerance(const Observation& own, const ObservationQuality& quality, Suspect& suspect) {
    const Estimate& estimate = analysis_.solution.estimate;
    Row row = job_.row(estimate, own);
    const double tolerance = job_.tolerance_for(own);
    const double residual = std::abs(linear_offset(row, own, quality.residual));
    // The estimate of the blunder, which for an uncorrelated observation is −v/r.
    const double blunder =
        linear_offset(row, own, -quality.standardized * quality.detectable / Reliability::kShiftToDetect);
    suspect.plainly = residual > tolerance;
    if (!(std::abs(blunder) > tolerance)) return;
    if (3 * residual <= tolerance) {  // where r is small that estimate is rough, so the start must agree
      if (!start_) {
        start_.emplace(job_.network).orientations = estimate.orientations;
        for (Index station = 0; station < job_.station_count(); ++station)
          start_->place(station, estimate.origin(station));
      }
      if (own.series != kNone) start_->orientations[own.series] = estimate.orientations[own.series];
      linearize(*start_, own, row);
      if (!(std::abs(linear_offset(row, own, row.misclosure)) > tolerance)) return;
    }
    suspect.rejection = {suspect.rejection.observation, Rejection::Reason::tolerance, blunder};
    suspect.condemned = true;
  }

  /// Takes back what is needed, and with `fitting` what fits. Returns whether there was any.
  bool review(double outlier_limit, bool fitting) {
    constexpr int kMostReturns = 2;  // of one observation, so that the rounds end
    Selection& selection = analysis_.selection;
    std::ranges::sort(selection.rejections, {}, &Rejection::observation);
    const std::size_t before = selection.rejections.size();
    for (std::size_t next = 0; next < before; ++next) {
      Rejection& rejection = selection.rejections[next];
      const Prediction& prediction = analysis_.quality.predictions[next];
      const Index index = rejection.observation;
      const Observation own = job_.network.observations[index];
      const double offset = linear_offset(job_.row(analysis_.solution.estimate, own), own,
                                          -std::as_const(analysis_.quality.observations)[index].residual);
      if (prediction.is_needed) {
        selection.status[index] = ObservationStatus::used;
        once_needed_.insert(index);
      } else if (std::abs(offset) > job_.tolerance_for(own) && std::abs(prediction.standardized) > kSignificant) {
        rejection = {index, Rejection::Reason::tolerance, offset};
      } else if (std::abs(prediction.standardized) > outlier_limit) {
        rejection = {index, Rejection::Reason::outlier, prediction.standardized};
      } else if (fitting && returns_[index]++ < kMostReturns) {
        selection.status[index] = ObservationStatus::used;
      }
    }
    selection.tidy_rejections();
    return selection.rejections.size() < before;
  }

  const Job& job_;
  Analysis analysis_;
  bool is_large_;
  bool has_unmasked_ = false;
  std::optional<Estimate> start_;
  std::map<Index, int> returns_;
  std::set<Index> once_needed_;
};

}  // namespace

double median_scale(const Quality& quality) {
  constexpr double kMedianOfNormal = 0.67449;
  constexpr Index kEnough = 200000;
  constexpr std::size_t kFewest = 20;
  const Index stride = size_of(quality.observations) / kEnough | 1;
  std::vector<float> sizes;
  for (Count index = 0; index < size_of(quality.observations); index += stride) {
    const ObservationQuality own = quality.observations[index];
    if (own.redundancy > Reliability::kUncontrolled && !std::isnan(own.standardized))
      sizes.push_back(std::abs(own.standardized));
  }
  if (sizes.size() < kFewest) return NAN;
  const auto middle = sizes.begin() + std::ssize(sizes) / 2;
  std::ranges::nth_element(sizes, middle);
  return *middle / kMedianOfNormal;
}

std::vector<Rejection> choose_rejections(const Network& network, std::span<const Suspect> suspects, bool is_large,
                                         const std::set<Index>& once_needed) {
  constexpr double kTied = 0.999;
  constexpr double kSame = 1 - 1e-6;  // so alike that they are one misclosure, however far apart
  const Boldness boldness = is_large ? kBold : kCautious;
  const std::vector<Index> peaks = find_peaks(network, suspects, boldness.saddle);
  std::vector<bool> served(suspects.size());
  std::vector<Rejection> chosen;
  double worst = 0;
  double previous = INFINITY;
  bool took_needed = false;
  for (Index rank = 0; rank < size_of(suspects) && suspects[rank].size >= boldness.share_of_worst * worst; ++rank) {
    const Suspect& suspect = suspects[rank];
    if (!suspect.condemned || served[peaks[rank]] ||
        !(suspect.plainly || suspect.size > kTied * suspects[peaks[rank]].size))
      continue;
    served[peaks[rank]] = true;
    if (suspect.size > kSame * previous) continue;
    // Those that could not all be spared at once now go one by one.
    if (once_needed.contains(suspect.rejection.observation) && std::exchange(took_needed, true)) continue;
    chosen.push_back(suspect.rejection);
    worst = std::max<double>(worst, previous = suspect.size);
  }
  return chosen;
}

OutlierLimit::OutlierLimit(double risk, double observations, double vpv, double redundancy, double median_scale)
    : vpv_(vpv), redundancy_(redundancy) {
  constexpr double kEfficiencyOfMedian = 0.37;
  const double each = risk_of_each(risk, observations);
  const auto student = [&](double freedom) { return freedom >= 1 ? student_critical_value(freedom, each) : HUGE_VAL; };
  normal_ = normal_critical_value(each);
  student_ = student(redundancy);
  student_without_ = student(redundancy - 1);
  by_median_ = median_scale > 0 ? student(kEfficiencyOfMedian * redundancy) * median_scale : HUGE_VAL;
}

double OutlierLimit::limit(double vpv, double redundancy, double student) const {
  // With one or two degrees of freedom t is in the hundreds. Then the stated sigmas are trusted to within this factor.
  constexpr double kMostHopeful = 3;
  if (redundancy < 1) return kMostHopeful * normal_;
  const double sigma0 = std::sqrt(std::max(vpv, 0.0) / redundancy);
  return std::max(normal_, std::min({student * sigma0, by_median_, kMostHopeful * normal_ * std::max(sigma0, 1.0)}));
}

double OutlierLimit::for_used(double standardized) const {
  return limit(vpv_ - square(standardized), redundancy_ - 1, student_without_);
}

double OutlierLimit::for_rejected() const { return limit(vpv_, redundancy_, student_); }

Analysis screen(const Job& job, Analysis analysis) { return Screening(job, std::move(analysis)).run(); }

}  // namespace struve
