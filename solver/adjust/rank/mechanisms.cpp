#include "solver/adjust/rank/mechanisms.hpp"

#include <random>

#include "solver/adjust/assembly.hpp"
#include "solver/adjust/rank/rank.hpp"
#include "support/disjoint_sets.hpp"

namespace struve {
namespace {

/// Rounding leaves a true mechanism about 10⁻¹⁶ of zᵀDz. This allows for the chance in a few probes.
constexpr double kSuspect = 1e-13;
/// The same from the rows, where it is 10⁻²³ or far less. The energies of the motions add up, so a sum with less than
/// this holds no stiff one.
double surely_loose(std::size_t motions) { return std::min(1e-22 * square(static_cast<double>(motions)), 1e-17); }

class Search {
 public:
  Search(const Linearization& at, Factor& factor, std::span<const Index> held)
      : at_(at), factor_(factor), size_(at.layout.size()), at_once_(size_ > kLargeSystem ? 2 : 8) {
    for (const Index unknown : held) springs_.push_back({unknown, kHold});
  }

  /// A pivot that is all rounding may spoil later ones, so the search goes on until a factorization shows nothing new.
  Mechanisms run() {
    constexpr int kMostRounds = 8;
    for (int round = 0; round < kMostRounds; ++round) {
      const std::vector<Suspect> loose = confirm(find_suspects());
      if (loose.empty()) break;
      for (const Index unknown : choose_holds(loose, mark(loose))) {
        result_.held.push_back(unknown);
        springs_.push_back({unknown, kHold});
      }
    }
    std::ranges::sort(result_.held);
    return std::move(result_);
  }

 private:
  static constexpr Count kLargeSystem = 200000;  // beyond it, a vector's memory counts
  struct Suspect {
    Index unknown;
    double load;  // for which its motion has about unit size
  };

  std::vector<Suspect> find_suspects() {
    std::ranges::sort(springs_, {}, &Term::unknown);
    LargeVector<double> diagonal(size_);
    Assembly assembly(at_, springs_);
    const std::vector<DeadPivot> dead = factor_.factorize(assembly, diagonal).pivots.dead;
    scales_.resize(size_);
    std::ranges::transform(diagonal, scales_.begin(), [](double entry) {
      return entry >= kHold ? 0 : entry > 0 ? std::sqrt(entry) : 1;
    });
    diagonal = {};

    const Count probes = std::max<Count>(at_once_, 4);
    LargeVector<float> sizes(size_);
    LargeVector<double> loads(at_once_ * size_);
    for (Count done = 0; done < probes; done += at_once_) {
      for (Count cell = 0; cell < std::ssize(loads); ++cell)
        loads[cell] = scales_[cell % size_] * std::sqrt(3.0) * (2 * chance() - 1);
      factor_.forward(loads);
      for (Count cell = 0; cell < std::ssize(loads); ++cell)
        sizes[cell % size_] += static_cast<float>(std::min(square(loads[cell]), 1e30) / probes);
    }
    std::vector<Suspect> suspects;
    for (Index unknown = 0; unknown < size_; ++unknown) {
      if (sizes[unknown] * kSuspect < 1 && !std::ranges::binary_search(dead, unknown, {}, &DeadPivot::unknown))
        continue;
      suspects.push_back({unknown, (1 + chance()) / std::sqrt(sizes[unknown] + 1e-6)});
    }
    return suspects;
  }

  double chance() { return static_cast<double>(random_()) / std::minstd_rand::max(); }

  /// The sum of their motions, for each of some lists.
  template <class Lists>
  LargeVector<double> motions_of(const Lists& lists) {
    LargeVector<double> motions(std::ssize(lists) * size_);
    for (Count list = 0; list < std::ssize(lists); ++list) {
      for (const auto& [unknown, load] : lists[list]) motions[list * size_ + unknown] = load;
    }
    factor_.backward(motions);
    return motions;
  }

  [[nodiscard]] double largest_move(std::span<const double> motion) const {
    double largest = 0;
    for (Count unknown = 0; unknown < size_; ++unknown)
      largest = std::max(largest, std::abs(motion[unknown]) * scales_[unknown]);
    return largest;
  }

  /// Tests them together, and halves a list only if it has a stiff one.
  std::vector<Suspect> confirm(const std::vector<Suspect>& suspects) {
    constexpr int kMostPasses = 48;  // so many near-mechanisms have no digits left anyway
    // Contributions have no rows to ask.
    if (suspects.empty() || !at_.job.network.contributions.empty()) return suspects;
    std::vector<Suspect> loose;
    std::vector<std::span<const Suspect>> open{suspects};
    for (int pass = 0; !open.empty() && pass < kMostPasses; ++pass) {
      const std::vector<std::span<const Suspect>> batch(open.end() - std::min(at_once_, std::ssize(open)), open.end());
      open.resize(open.size() - batch.size());
      const LargeVector<double> motions = motions_of(batch);
      const SquareMatrix energy = energies(at_, motions);
      for (Index list = 0; list < size_of(batch); ++list) {
        const std::span<const Suspect> own = batch[list];
        const double limit = own.size() > 1
                                 ? surely_loose(own.size())
                                 : square(kUnnoticed * largest_move(motions.slice(list * size_, (list + 1) * size_)));
        if (energy(list, list) <= limit) {
          loose.insert(loose.end(), own.begin(), own.end());
        } else if (own.size() > 1) {
          open.insert(open.end(), {own.first(own.size() / 2), own.subspan(own.size() / 2)});
        }
      }
    }
    for (const std::span<const Suspect> own : open) loose.insert(loose.end(), own.begin(), own.end());
    std::ranges::sort(loose, {}, &Suspect::unknown);
    return loose;
  }

  /// Returns for each position whether they move it. What a motion strains, it also moves a little: that does not
  /// count.
  std::vector<bool> mark(const std::vector<Suspect>& loose) {
    const EliminationPlan& plan = at_.layout.plan;
    const LargeVector<double> motion = motions_of(std::array{std::span(loose)});
    const double least = std::clamp(30 * std::sqrt(std::abs(energies(at_, motion)(0, 0))), 1e-9, 1e-4);
    result_.moves.resize(size_);
    std::vector<bool> moving(plan.node_count());
    for (Index at = 0; at < plan.node_count(); ++at) {
      for (Index unknown = plan.first_unknown[at]; unknown < plan.first_unknown[at + 1]; ++unknown) {
        if (!(std::abs(motion[unknown]) * scales_[unknown] < least)) result_.moves[unknown] = moving[at] = true;
      }
    }
    for (const Suspect& own : loose) result_.moves[own.unknown] = moving[plan.position_of_unknown(own.unknown)] = true;
    return moving;
  }

  /// Moving nodes that share an observation.
  [[nodiscard]] DisjointSets clusters_of(const std::vector<bool>& moving) const {
    const Network& network = at_.job.network;
    const Unknowns& unknowns = at_.layout.unknowns;
    DisjointSets clusters(size_of(moving));
    Index first = kNone;
    const auto join = [&](Index at) {
      if (at != kNone && moving[at]) clusters.join(at, first == kNone ? first = at : first);
    };
    at_.layout.records.for_each(0, size_of(at_.layout.records), [&](Index /*place*/, const Record& record) {
      first = kNone;
      unknowns.for_nodes(network, record.observation, join);
    });
    for (const Contribution& contribution : network.contributions) {
      first = kNone;
      for (const Unknown& unknown : contribution.unknowns) join(unknowns.node_of(unknown));
    }
    return clusters;
  }

  /// A pivot's own unknown may hardly move, and would then be a poor hold. Mechanisms in different clusters share a
  /// vector, in which pivoting finds a better one for the first few of each cluster.
  std::vector<Index> choose_holds(const std::vector<Suspect>& loose, const std::vector<bool>& moving) {
    const EliminationPlan& plan = at_.layout.plan;
    DisjointSets clusters = clusters_of(moving);
    std::vector<Index> held;
    std::map<Index, Count> counts;
    std::vector<std::vector<Suspect>> layers;
    for (const Suspect& own : loose) {
      Count& count = counts[clusters.find(plan.position_of_unknown(own.unknown))];
      if (count == at_once_) {
        held.push_back(own.unknown);
        continue;
      }
      if (count == std::ssize(layers)) layers.emplace_back();
      layers[count++].push_back(own);
    }
    LargeVector<double> motions = motions_of(layers);
    const Lists<Index> members = gather_lists<Index>(plan.node_count(), [&](const auto& add) {
      for (Index at = 0; at < plan.node_count(); ++at) {
        for (Index unknown = plan.first_unknown[at]; moving[at] && unknown < plan.first_unknown[at + 1]; ++unknown)
          add(clusters.find(at), unknown);
      }
    });
    for (const auto& [cluster, count] : counts) {
      for (Count layer = 0; layer < count; ++layer) {
        const double* own = &motions[layer * size_];
        const Index best = *std::ranges::max_element(
            members[cluster], {}, [&](Index unknown) { return std::abs(own[unknown]) * scales_[unknown]; });
        held.push_back(best);
        for (Count later = layer + 1; later < count; ++later) {
          const double share = motions[later * size_ + best] / own[best];
          for (const Index unknown : members[cluster]) motions[later * size_ + unknown] -= share * own[unknown];
        }
      }
    }
    sort_distinct(held);
    return held;
  }

  const Linearization& at_;
  Factor& factor_;
  Count size_;
  Count at_once_;
  std::vector<Term> springs_;
  LargeVector<float> scales_;   // √D, and zero where an unknown is held
  std::minstd_rand random_{1};  // NOLINT(cert-msc*,bugprone-random-generator-seed): runs must repeat
  Mechanisms result_;
};

}  // namespace

Mechanisms find_mechanisms(const Linearization& at, Factor& factor, std::span<const Index> held) {
  return Search(at, factor, held).run();
}

}  // namespace struve
