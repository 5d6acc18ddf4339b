#pragma once

#include <map>

#include "solver/adjust/unknowns.hpp"
#include "solver/linear/forecast.hpp"

namespace struve {

class BlockMatrix;

/// An observation in the order of elimination. The members of a correlated group follow each other.
struct Record {
  Observation observation;
  Index index;  ///< in the input
  Index group;  ///< in Network::correlated, or kNone
};

/// An entry of a contribution, by the rows of its front.
struct ContributedEntry {
  Index row;
  Index column;
  double value;
};

/// The weights of a correlated group's standardized equations.
struct GroupWeights {
  /// A larger group's are worth keeping, and worth all threads.
  static constexpr Index kLargestPassing = 96;

  SquareMatrix weights;        ///< the inverse covariances of the used members; a rejected one stands alone
  std::vector<double> sigmas;  ///< 1, unless a vector's horizontal and vertical errors have factors of their own
  /// For each member: its covariances with all of them if it is rejected, and else nothing.
  std::vector<std::vector<double>> of_rejected;
  std::vector<double> made_for;  ///< the rejections and factors, if it is kept
};

/// The structure of an adjustment, which holds while no observation is cancelled. It stays at one address.
///
/// The unknowns of an observation all lie in the front of the first of them to be eliminated, so it belongs to that
/// front. With the observations sorted by front, each pass over the tree meets them once, in order, just where their
/// part of N or of N⁻¹ is at hand.
struct Layout {
  /// Orders and forecasts. Unless the forecast has a shortage or `sorted` is false, it also sorts the observations.
  Layout(const Job& job, const Selection& selection, Census counted, const Estimate& estimate, bool sorted = true);
  Layout(const Layout&) = delete;
  Layout& operator=(const Layout&) = delete;
  ~Layout() = default;

  [[nodiscard]] Index size() const { return plan.unknown_count(); }
  [[nodiscard]] bool is_out_of_core() const { return forecast.solver == Solver::out_of_core; }
  /// Where arrays as long as the observations go: null for memory.
  [[nodiscard]] const Scratch* spooling(const Job& job) const {
    return is_out_of_core() ? &job.options.factor.scratch : nullptr;
  }
  /// A zero matrix with room for all of N.
  [[nodiscard]] BlockMatrix pattern(const Job& job, const Selection& selection) const;
  /// Ranges of fronts with about equal shares of the records, whatever the number of threads: the first front of each,
  /// and the end.
  [[nodiscard]] std::vector<Index> chunks() const;

  Census census;
  Unknowns unknowns;
  EliminationPlan plan;
  Forecast forecast;
  Spool<Record> records;
  LargeVector<Index> first_record;      ///< of each front, and the end
  Lists<ContributedEntry> contributed;  ///< of each front, if the network has contributions
  /// The first and the end record of each group that is too large to weigh in passing.
  std::vector<std::pair<Index, Index>> large_groups;
  mutable std::map<Index, GroupWeights> kept_weights;  ///< by group: a cache, which Linearization fills
};

/// Calls `visit(first_index, members, group)` for each lone observation or correlated group that starts in [first,
/// last), and fetches the slots of the coming ones.
template <class Visit>
void for_units(const Network& network, const Unknowns& unknowns, Index first, Index last, const Visit& visit) {
  constexpr std::size_t kAhead = 16;
  constexpr Index kAtOnce = 512;
  const CorrelatedGroup* group =
      std::partition_point(network.correlated.begin(), network.correlated.end(),
                           [&](const CorrelatedGroup& own) { return own.first + own.count <= first; });
  if (group != network.correlated.end() && group->first < first) {
    first = group->first + group->count;
    ++group;
  }
  std::vector<Observation> buffer;
  while (first < last) {
    const Index next_group = group == network.correlated.end() ? last : group->first;
    if (next_group == first) {
      visit(first, network.observations.view(first, first + group->count, buffer),
            static_cast<Index>(group - network.correlated.begin()));
      first += group++->count;
      continue;
    }
    const std::span<const Observation> lone =
        network.observations.view(first, std::min({first + kAtOnce, next_group, last}), buffer);
    for (std::size_t next = 0; next < lone.size(); ++next) {
      if (next + kAhead < lone.size() && lone[next + kAhead].to != kNone)
        prefetch(&unknowns.stations[lone[next + kAhead].to].at);
      visit(first++, lone.subspan(next, 1), kNone);
    }
  }
}

/// The nodes with the edges that the observations and contributions make between them.
BlockGraph graph_of(const Job& job, const Selection& selection, const Unknowns& unknowns, BlockGraph nodes);

}  // namespace struve
