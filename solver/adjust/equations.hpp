#pragma once

#include "solver/adjust/unknowns.hpp"
#include "support/parallel.hpp"

namespace struve {

/// The standardized observation equations A x = l + v of one observation or one correlated group: each row is divided
/// by its sigma, so that the weight matrix P is the inverse of the correlations. There is never a whole design matrix.
class Equations {
 public:
  /// A row's coefficients for one node.
  struct Part {
    Index at;
    Index width;
    std::array<double, kWidestNode> coefficients;
    Index column;  ///< of the node's first unknown after number_columns()
  };
  struct Node {
    Index at;
    Index width;
    Index column;
  };

  Equations(const Problem& problem, const Unknowns& unknowns) : problem_(problem), unknowns_(unknowns) {}

  /// Takes the used ones among the observations [first, end). `inverse` is their inverse correlations, if any.
  void load(Index first, Index end, const double* inverse);

  [[nodiscard]] Index size() const { return size_of(members_); }
  [[nodiscard]] Index observation(Index row) const { return members_[row].observation; }
  [[nodiscard]] double misclosure(Index row) const { return members_[row].misclosure; }
  [[nodiscard]] std::span<const Part> parts(Index row) const {
    return {parts_.data() + (row == 0 ? 0 : members_[row - 1].end_part), parts_.data() + members_[row].end_part};
  }
  [[nodiscard]] double weight(Index row, Index column) const {
    if (inverse_ == nullptr) return 1;
    const auto [earlier, later] = std::minmax<Count>({observation(row) - first_, observation(column) - first_});
    return inverse_[later * (later + 1) / 2 + earlier];
  }
  /// The row times a vector of unknowns.
  [[nodiscard]] double times(Index row, const double* vector) const;

  /// Numbers the unknowns that the rows touch, by increasing position, and returns how many there are.
  Index number_columns();
  [[nodiscard]] std::span<const Node> nodes() const { return nodes_; }

 private:
  struct Member {
    Index observation;
    Index end_part;
    double misclosure;
  };
  void add_row(Index index);

  const Problem& problem_;
  const Unknowns& unknowns_;
  Row row_;
  Index first_ = 0;
  const double* inverse_ = nullptr;
  std::vector<Member> members_;
  std::vector<Part> parts_;
  std::vector<Node> nodes_;
};

/// Visits the observations in the order of elimination, so that they meet their part of the matrix while it is in
/// cache. Chunks are fixed ranges of positions, whatever the number of threads.
class Sweep {
 public:
  static constexpr Index kChunkPositions = 8192;

  Sweep(const Problem& problem, const Unknowns& unknowns);

  [[nodiscard]] Index chunk_count() const { return divide_up(runs_.size(), kChunkPositions); }

  /// Calls `visit(equations)` for each used observation or group of a chunk.
  template <class Visit>
  void visit_chunk(Index chunk, const Visit& visit) const {
    Equations equations(problem_, unknowns_);
    const Index end = runs_.start[std::min(runs_.size(), (chunk + 1) * kChunkPositions)];
    for (Index next = runs_.start[chunk * kChunkPositions]; next < end; ++next) {
      prefetch(next, end);
      const Run& run = runs_.items[next];
      for (Index first = run.first; first < run.end; first += run.group == kNone ? 1 : run.end - run.first) {
        if (run.group == kNone) {
          equations.load(first, first + 1, nullptr);
        } else {
          equations.load(first, run.end, inverses_.data() + inverse_offset_[run.group]);
        }
        if (equations.size() > 0) visit(equations);
      }
    }
  }

  /// One result for each chunk, side by side: `start` after `visit(result, equations)` for all of the chunk.
  template <class Result, class Visit>
  [[nodiscard]] std::vector<Result> collect(const Result& start, const Visit& visit) const {
    return parallel_pieces(chunk_count(), 1, [&](Index chunk, Index /*end*/) {
      Result result = start;
      visit_chunk(chunk, [&](Equations& equations) { visit(result, equations); });
      return result;
    });
  }

 private:
  /// Consecutive observations from one station, or a correlated group.
  struct Run {
    Index first;
    Index end;
    Index group;
  };
  void invert_correlations();
  void prefetch(Index next, Index end) const;

  const Problem& problem_;
  const Unknowns& unknowns_;
  Lists<Run> runs_;
  LargeVector<Count> inverse_offset_;
  LargeVector<double> inverses_;  // lower triangles by rows, for the used members only
};

}  // namespace struve
