#include "solver/quality/rivals.hpp"

#include <numeric>

namespace struve {
namespace {

/// If the rejected observation i came back, with the test wᵢ whose variance is s, the unknowns would move by −wᵢ y,
/// where y = Q aᵢᵀ/√s. With c = (P A y)ⱼ another's (Pv)ⱼ would change by −wᵢ c, and its variance would grow by c². So
/// one solve gives all that might have been. Rejections far apart share a solve.
class RivalSearch {
 public:
  RivalSearch(const Job& job, const Analysis& analysis)
      : job_(job),
        analysis_(analysis),
        at_(analysis.solution.at(job, analysis.selection)),
        size_(at_.layout.size()),
        scale_(job.wants_a_priori() ? 1 : std::fmax(analysis.sigma0(), 1.0)) {}

  Ambiguities run() {
    constexpr Count kAffordable = 4000000;  // unknowns times solves
    constexpr Count kFewestSolves = 4;
    std::vector<Prediction> rejected = analysis_.quality.predictions;
    std::ranges::stable_sort(rejected, {}, &Prediction::front);
    const Count solves = std::min(std::ssize(rejected), std::max(kAffordable / (size_ + 1), kFewestSolves));
    std::vector<std::vector<Prediction>> batches(solves);
    for (Count next = 0; next < std::ssize(rejected); ++next) batches[next % solves].push_back(rejected[next]);
    for (Count first = 0; first < solves; first += kFewestSolves)
      search(std::span(batches).subspan(first, std::min(kFewestSolves, solves - first)));

    Ambiguities result;
    for (auto& [index, rivals] : rivals_) {
      sort_distinct(rivals);
      result.rivals.insert(result.rivals.end(), rivals.begin(), rivals.end());
      result.choices.push_back({index, std::move(rivals)});
    }
    sort_distinct(result.rivals);
    if (!alternatives_.empty()) result.stations = dependent_stations();
    return result;
  }

 private:
  struct Candidate {
    Index observation;
    Index batch;
    Index front;
    double coupling;  // c
    double weighted;  // (Pv)ⱼ
    double sigma;
  };
  /// A rival, with the blunder that it would have, in sigmas.
  struct Alternative {
    Index observation;
    Index front;
    double blunder;
  };

  /// `vector` += factor · Aᵀ t, for the combination t that tests an observation.
  void add_load(Index front, Index observation, double factor, double* vector) const {
    std::vector<double> combination;
    Equations(at_).for_fronts(front, front + 1, [&](const Equations& equations) {
      for (Index row = 0; row < equations.size(); ++row) {
        if (equations[row].record->index != observation) continue;
        equations.test_of(row, combination);
        for (Index other = 0; other < equations.size(); ++other) {
          for (const Equations::Term& term : equations.terms(other)) {
            vector[at_.layout.plan.first_unknown[term.at] + term.within] += factor * combination[other] * term.value;
          }
        }
      }
    });
  }

  [[nodiscard]] std::vector<Candidate> find_candidates(std::span<const double> moves, double least) const {
    const std::vector<Index> chunks = at_.layout.chunks();
    const auto pieces = parallel_pieces(size_of(chunks) - 1, 1, [&](Index chunk, Index /*end*/) {
      std::vector<Candidate> found;
      std::vector<double> changes;
      Equations loaded(at_);
      for (Index front = chunks[chunk]; front < chunks[chunk + 1]; ++front) {
        loaded.for_fronts(front, front + 1, [&](const Equations& equations) {
          changes.resize(equations.size());
          for (Index batch = 0; batch * size_ < std::ssize(moves); ++batch) {
            for (Index row = 0; row < equations.size(); ++row)
              changes[row] = equations.times(row, &moves[batch * size_]);
            for (Index row = 0; row < equations.size(); ++row) {
              const std::span<const double> weights = equations.weights(row);
              const double coupling = std::inner_product(weights.begin(), weights.end(), changes.begin(), 0.0);
              if (equations[row].is_rejected || !(square(coupling) > least * weights[row])) continue;
              found.push_back({equations[row].record->index, batch, front, coupling, -equations.weighted_load(row),
                               equations[row].sigma});
            }
          }
        });
      }
      return found;
    });
    std::vector<Candidate> all;
    for (const auto& found : pieces) all.insert(all.end(), found.begin(), found.end());
    std::ranges::stable_sort(all, {}, &Candidate::observation);
    return all;
  }

  void search(std::span<const std::vector<Prediction>> batches) {
    constexpr double kLeastShared = 1e-4;  // of a weight: what the others of a batch leave is below it
    LargeVector<double> moves(std::ssize(batches) * size_);
    std::vector<std::vector<Vector3>> places(batches.size());
    for (std::size_t batch = 0; batch < batches.size(); ++batch) {
      for (const Prediction& own : batches[batch]) {
        add_load(own.front, own.observation, 1 / std::sqrt(own.variance), &moves[batch * size_]);
        places[batch].push_back(place_of(own.observation, own.front));
      }
    }
    analysis_.solution.factor->solve(moves);
    for (const Candidate& own :
         find_candidates(moves, batches[0].size() > 1 ? kLeastShared : Reliability::kLeastTestable)) {
      const float detectable = analysis_.quality.observations[own.observation].detectable;
      const double variance_now =
          std::isnan(detectable) ? 0 : square(Reliability::kShiftToDetect * own.sigma / detectable);
      if (square(own.coupling) < variance_now) continue;  // their tests are correlated by less than √½
      const Vector3 place = place_of(own.observation, own.front);
      const std::vector<Vector3>& others = places[own.batch];
      const auto nearest =
          std::ranges::min_element(others, {}, [&](const Vector3& other) { return dot(other - place, other - place); });
      const Prediction& rejected = batches[own.batch][nearest - others.begin()];
      const double variance = variance_now + square(own.coupling);
      const double weighted = own.weighted - rejected.standardized * own.coupling;
      if (square(rejected.standardized) - square(weighted) / variance > square(Reliability::kSignificant * scale_))
        continue;
      rivals_[rejected.observation].push_back(own.observation);
      alternatives_.push_back({own.observation, own.front, weighted / variance});
    }
  }

  /// Without a map, the order of elimination is the best guide to what is near.
  [[nodiscard]] Vector3 place_of(Index observation, Index front) const {
    const Index station = job_.network.observations[observation].from;
    const bool mapped = station != kNone && (at_.estimate.known[station] & kHorizontal) == kHorizontal;
    return mapped ? at_.estimate.cartesian(station) : Vector3{static_cast<double>(front), 0, 0};
  }

  /// Takes all the other blunders out at once, in unequal shares so that they do not cancel.
  [[nodiscard]] std::vector<Index> dependent_stations() const {
    LargeVector<double> move(size_);
    for (const auto& [observation, front, blunder] : alternatives_) {
      add_load(front, observation, blunder * (1 + (observation * 37U % 101) / 202.0), move.data());
    }
    analysis_.solution.factor->solve(move);
    return job_.stations_where([&](Index station) {
      const Vector3 shift = at_.layout.unknowns.shift_of(station, move);
      const std::array<double, 6> cofactors = analysis_.quality.cofactors[station];
      return dot(shift, shift) >
             square(Reliability::kSignificant * scale_) * (cofactors[0] + cofactors[2] + cofactors[5]) + 1e-12;
    });
  }

  const Job& job_;
  const Analysis& analysis_;
  Linearization at_;
  Count size_;
  double scale_;
  std::map<Index, std::vector<Index>> rivals_;
  std::vector<Alternative> alternatives_;
};

}  // namespace

Ambiguities find_ambiguities(const Job& job, const Analysis& analysis) {
  if (analysis.selection.rejections.empty() || analysis.solution.layout->size() == 0) return {};
  const PhaseTimer timer(job.recorder, Phase::statistics);
  report(job.options.factor.progress, "looking for rivals of the rejected");
  return RivalSearch(job, analysis).run();
}

}  // namespace struve
