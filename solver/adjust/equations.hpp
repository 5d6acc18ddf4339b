#pragma once

#include "solver/adjust/layout.hpp"

namespace struve {

class Sketch;

/// All that makes the observation equations. There is never a whole design matrix.
struct Linearization {
  /// Weighs the large correlated groups, unless the layout has kept their weights.
  Linearization(const Job& asked, const Selection& selected, const Layout& laid_out, const Estimate& current,
                const Sketch* drawn = nullptr);

  Job job;
  const Selection& selection;
  const Layout& layout;
  const Estimate& estimate;
  const Sketch* sketch;  ///< if set, the rows are its rows: of unit length, uncorrelated, and none rejected
};

/// The weight of a rejected observation, beside its own. It keeps N regular if the observation was needed after all,
/// and with no misclosure it moves nothing.
inline constexpr double kRejectedWeight = 1e-8;

/// The standardized equations A x = l + v of one observation or one correlated group: each row is divided by its sigma,
/// so that the weight matrix P is the inverse of the correlations.
class Equations {
 public:
  struct Term {
    Index at;  ///< the node's position
    std::uint8_t within;
    bool is_coordinate;
    double value;
  };
  struct Member {
    const Record* record;
    Index end_term;
    bool is_rejected;
    double sigma;       ///< with the factor of its class
    double misclosure;  ///< observed less computed, in sigmas

    /// Its entry of l.
    [[nodiscard]] double load() const { return is_rejected ? 0 : misclosure; }
  };

  explicit Equations(const Linearization& at) : at_(at) {}

  /// Calls `visit(*this)` for each observation or group of the fronts [first, end).
  template <class Visit>
  void for_fronts(Index first, Index end, const Visit& visit) {
    for (Index next = at_.layout.first_record[first]; next < at_.layout.first_record[end];) {
      const std::span<const Record> records = fetch(next, at_.layout.first_record[end]);
      for_records(records, visit);
      next += size_of(records);
    }
  }
  /// The same for some records that end with a whole group.
  template <class Visit>
  void for_records(std::span<const Record> records, const Visit& visit) {
    prefetch_stations(records);
    for (; !records.empty(); records = records.subspan(members_.size())) {
      load(records);
      visit(std::as_const(*this));
    }
  }

  [[nodiscard]] Index size() const { return size_of(members_); }
  const Member& operator[](Index row) const { return members_[row]; }
  /// By increasing unknown.
  [[nodiscard]] std::span<const Term> terms(Index row) const {
    return {terms_.data() + (row == 0 ? 0 : members_[row - 1].end_term), terms_.data() + members_[row].end_term};
  }
  [[nodiscard]] std::span<const Term> all_terms() const {
    return {terms_.data(), terms_.data() + members_.back().end_term};
  }
  /// For more than one row.
  [[nodiscard]] const GroupWeights& group() const { return *weights_; }
  /// A row of P.
  [[nodiscard]] std::span<const double> weights(Index row) const {
    if (size() > 1) return {weights_->weights.data() + Count{row} * size(), members_.size()};
    return {&kLoneWeights[members_[0].is_rejected ? 1 : 0], 1};
  }
  /// The combination of the rows that tests one of them: its row of P, or for a rejected one itself less what the
  /// others tell of its error. Returns the variance that it would have if the unknowns were known.
  double test_of(Index row, std::vector<double>& combination) const;
  /// An entry of P l.
  [[nodiscard]] double weighted_load(Index row) const;
  /// The row times a vector of unknowns.
  [[nodiscard]] double times(Index row, const double* vector) const {
    double sum = 0;
    for (const Term& term : terms(row))
      sum += term.value * vector[at_.layout.plan.first_unknown[term.at] + term.within];
    return sum;
  }

 private:
  static constexpr std::array kLoneWeights{1.0, kRejectedWeight};

  /// Some records from `first` on, ending with a whole group.
  std::span<const Record> fetch(Index first, Index end);
  void prefetch_stations(std::span<const Record> records) const;
  void load(std::span<const Record> records);
  void add_row(const Record& record, double sigma_factor);
  void add_station(const Row::End& end, double scale, Term*& next) const;

  const Linearization& at_;
  Row row_;
  std::vector<Record> buffer_;
  std::vector<Member> members_;
  std::vector<Term> terms_;
  GroupWeights passing_;
  const GroupWeights* weights_ = nullptr;
};

/// The columns of A that a group touches.
class GroupColumns {
 public:
  struct Column {
    Index at;
    std::uint8_t within;
    bool is_coordinate;
    Index end_entry;
  };
  struct Entry {
    Index row;
    double value;
  };

  void number(const Equations& equations);

  [[nodiscard]] Index size() const { return size_of(columns_); }
  /// By increasing unknown.
  const Column& operator[](Index column) const { return columns_[column]; }
  [[nodiscard]] std::span<const Entry> entries(Index column) const {
    return {entries_.data() + (column == 0 ? 0 : columns_[column - 1].end_entry),
            entries_.data() + columns_[column].end_entry};
  }
  /// `weighted` ← that column of P A.
  void weigh(const Equations& equations, Index column, std::vector<double>& weighted) const;

 private:
  struct Node {
    Index at;
    std::array<Index, kWidestNode> column;  // first its count of entries
    std::uint8_t coordinates;
  };

  std::vector<Node> nodes_;
  std::vector<Column> columns_;
  std::vector<Entry> entries_;
};

/// Calls `visit(result, equations)` for all equations, in chunks side by side, and returns each chunk's result.
template <class Result, class Visit>
std::vector<Result> sweep(const Linearization& at, const Result& start, const Visit& visit) {
  const std::vector<Index> chunks = at.layout.chunks();
  return parallel_pieces(size_of(chunks) - 1, 1, [&](Index chunk, Index /*end*/) {
    Result result = start;
    Equations(at).for_fronts(chunks[chunk], chunks[chunk + 1],
                             [&](const Equations& equations) { visit(result, equations); });
    return result;
  });
}

/// Calls `visit(equations)` for the observations and groups that start in a stretch of the input, in its order.
template <class Visit>
void for_input_stretch(const Linearization& at, Index first, Index last, const Visit& visit) {
  Equations equations(at);
  constexpr std::size_t kAtOnce = 128;
  std::vector<Record> records;
  for_units(at.job.network, at.layout.unknowns, first, last,
            [&](Index index, std::span<const Observation> members, Index group) {
              for (const Observation& own : members) {
                if (at.selection.takes_part(index)) records.push_back({own, index, group});
                ++index;
              }
              if (records.size() < kAtOnce) return;
              equations.for_records(records, visit);
              records.clear();
            });
  equations.for_records(records, visit);
}

/// Network::correlations as the horizontal and vertical factors of vectors have changed them; empty if they have not.
LargeVector<double> reweighted_correlations(const Linearization& at);

/// The unit vertical between the ends of a GNSS vector, along the axes of its components.
Vector3 vertical_of(const Estimate& estimate, const Observation& vector);
/// Whether these three rows are the components of one vector or position.
inline bool is_whole_vector(const Record& first, const Record& second, const Record& third) {
  return third.index == first.index + 2 && continues_vector(first.observation, second.observation) &&
         continues_vector(second.observation, third.observation);
}

}  // namespace struve
