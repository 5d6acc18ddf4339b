#pragma once

#include "solver/linear/front_view.hpp"

namespace struve {

/// Receives a front's own share of N and of the right-hand side b. Rows and columns are the front's: see FrontView.
class FrontSum {
 public:
  struct Entry {
    Index row = 0;
    Index column = 0;
    double value = 0;
  };
  /// A coefficient of an observation equation.
  struct Coefficient {
    Index row = 0;
    double value = 0;
  };
  using Outlet = std::function<void(std::span<const Entry>)>;

  explicit FrontSum(const EliminationPlan& plan) : map(plan) {}

  /// Starts a front, with b and the diagonal at zero. Entries in the pivots' columns go straight into the panel, if the
  /// view has one. The others wait, and go to `outlet` when there are many and at flush().
  void begin(const FrontView& view, Outlet outlet);
  void flush();

  [[nodiscard]] Index front() const { return view_->index; }
  /// For `row` >= `column`.
  void add(Index row, Index column, double value) {
    if (row == column) diagonal[row] += value;
    if (column < panel_columns_) {
      view_->panel_row(row)[Count{column} * kStripRows] += value;
    } else {
      waiting_.push_back({row, column, value});
      if (waiting_.size() > kMostWaiting) flush();
    }
  }
  /// N gains a aᵀ and b gains a·misclosure. The rows of `a` must increase.
  void add_equation(std::span<const Coefficient> a, double misclosure);

  RowMap map;
  double* right_side = nullptr;
  /// What each pivot is judged against: the diagonal of N, unless the source adds more. It follows `right_side`.
  double* diagonal = nullptr;

 private:
  static constexpr std::size_t kMostWaiting = 1 << 16;  // a mebibyte

  const FrontView* view_ = nullptr;
  Index panel_columns_ = 0;
  Outlet outlet_;
  std::vector<Entry> waiting_;
  LargeVector<double> vectors_;
};

/// Normal equations that are told front by front, so that they need never exist whole. An entry may be added in any
/// front that has its row and its column.
class NormalSource {
 public:
  NormalSource() = default;
  NormalSource(const NormalSource&) = delete;
  NormalSource& operator=(const NormalSource&) = delete;
  virtual ~NormalSource() = default;

  /// A pass asks for each front once, and for several at a time from different threads.
  virtual void add_to(FrontSum& sum) = 0;
  /// A zero matrix with room for every entry, for the solvers that want N whole.
  [[nodiscard]] virtual BlockMatrix pattern() const = 0;
};

/// N x = b held whole, with N = AᵀPA and b = AᵀPl.
struct NormalEquations final : NormalSource {
  NormalEquations(const Graph& graph, const EliminationPlan& plan)
      : matrix(graph, plan), right_side(plan.unknown_count()), diagonal(plan.unknown_count()) {}
  /// Gathers all fronts of another source.
  explicit NormalEquations(NormalSource& source);

  void add_to(FrontSum& sum) override;
  [[nodiscard]] BlockMatrix pattern() const override;

  BlockMatrix matrix;
  LargeVector<double> right_side;
  LargeVector<double> diagonal;  ///< see FrontSum; set only by gathering
};

/// The position of a row of a front, and its place in that node.
struct RowOwner {
  Index at = kNone;
  Index within = 0;
};
/// For each row of the front; those that only fill a strip have no position.
std::vector<RowOwner> owners_of_rows(const EliminationPlan& plan, Index front);

}  // namespace struve
