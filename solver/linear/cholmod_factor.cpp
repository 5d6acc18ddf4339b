#include "solver/linear/cholmod_factor.hpp"

#include <dlfcn.h>

#include "solver/linear/cholmod_session.hpp"
#include "solver/linear/moduli.hpp"
#include "solver/linear/multifrontal_factor.hpp"
#include "solver/linear/normal_source.hpp"
#include "solver/linear/selected_inverse.hpp"

namespace struve {
namespace {

/// CHOLMOD 3 asks OpenMP for four threads whatever the machine has, and they fight those of the BLAS. While this lives,
/// its loops are serial and OpenBLAS keeps to struve's threads. Neither library need be there.
class ThreadLimits {
 public:
  ThreadLimits()
      : levels_(exchange("omp_get_max_active_levels", "omp_set_max_active_levels", 0)),
        threads_(exchange("openblas_get_num_threads", "openblas_set_num_threads", thread_count(), true)) {}
  ThreadLimits(const ThreadLimits&) = delete;
  ThreadLimits& operator=(const ThreadLimits&) = delete;
  ~ThreadLimits() {
    exchange("omp_get_max_active_levels", "omp_set_max_active_levels", levels_);
    exchange("openblas_get_num_threads", "openblas_set_num_threads", threads_);
  }

 private:
  static int exchange(const char* getter, const char* setter, int value, bool only_lower = false) {
    auto* get = reinterpret_cast<int (*)()>(dlsym(RTLD_DEFAULT, getter));
    auto* set = reinterpret_cast<void (*)(int)>(dlsym(RTLD_DEFAULT, setter));
    if (get == nullptr || set == nullptr) return value;
    const int before = get();
    set(only_lower ? std::min(before, value) : value);
    return before;
  }

  int levels_;
  int threads_;
};

using Long = CholmodSession::Long;

class CholmodFactor final : public Factor, PanelSource {
 public:
  CholmodFactor(const EliminationPlan& plan, FactorOptions options)
      : plan_(plan), options_(std::move(options)), schedule_(plan, thread_count(), options_.granularity) {
    session_.keep_order();
  }

  Reduction factorize(NormalSource& source, std::span<double> diagonal) override {
    NormalEquations normals(source);
    if (!diagonal.empty()) std::ranges::copy(normals.diagonal, diagonal.begin());
    const ThreadLimits limits;
    report(options_.progress, "factoring");
    session_.load(normals.matrix);
    if (session_.factor == nullptr) session_.analyze();
    Reduction reduction;
    const bool definite = session_.factorize();
    if (definite) reduction.pivots = pivots_against(normals.diagonal);
    if (!definite || !reduction.pivots.dead.empty()) reduction.pivots = replace_dead_pivots(normals);
    reduction.right_side = std::move(normals.right_side);
    forward(reduction.right_side);
    return reduction;
  }

  void forward(std::span<double> vectors) override { apply(CHOLMOD_L, vectors); }
  void backward(std::span<double> vectors) override { apply(CHOLMOD_Lt, vectors); }

  void invert(const SquareMatrix& outer, const InverseVisitor& visit) override {
    invert_selected(tree(), outer, visit);
  }

  std::vector<SquareMatrix> cofactors(std::span<const FunctionGroup> groups, const SquareMatrix& outer) override {
    return cofactors_from_moduli(tree(), groups, outer);
  }

 private:
  /// A column of L from its diagonal down.
  struct Column {
    std::span<const Long> rows;
    const double* values;
  };

  PanelTree tree() { return {plan_, schedule_, *this, options_.progress}; }

  [[nodiscard]] Column column_of_factor(Index column) const {
    const cholmod_factor& factor = *session_.factor;
    const auto* first_columns = static_cast<const Long*>(factor.super);
    const Long super = std::upper_bound(first_columns, first_columns + factor.nsuper, column) - first_columns - 1;
    const Long* row_range = static_cast<const Long*>(factor.pi) + super;
    const Long height = row_range[1] - row_range[0];
    const Long within = column - first_columns[super];
    return {std::span(static_cast<const Long*>(factor.s) + row_range[0], height).subspan(within),
            static_cast<const double*>(factor.x) + static_cast<const Long*>(factor.px)[super] + within * (height + 1)};
  }

  [[nodiscard]] double& diagonal_of_matrix(Index column) const {
    return static_cast<double*>(session_.matrix->x)[static_cast<const Long*>(session_.matrix->p)[column]];
  }

  [[nodiscard]] Pivots pivots_against(std::span<const double> diagonal) const {
    Pivots pivots;
    for (Index column = 0; column < plan_.unknown_count(); ++column) {
      pivots.note(column, square(*column_of_factor(column).values) / diagonal[column], diagonal[column]);
    }
    return pivots;
  }

  /// CHOLMOD stops at the first bad pivot. One multifrontal pass finds them all; it keeps its panels out of core, and
  /// so inside the memory that the forecast allowed.
  Pivots replace_dead_pivots(NormalEquations& normals) {
    constexpr int kMostSurprises = 200;
    FactorOptions search = options_;
    search.solver = Solver::out_of_core;
    std::vector<DeadPivot> dead = MultifrontalFactor(plan_, search).factorize(normals, {}).pivots.dead;
    const auto replace = [&](const DeadPivot& pivot) {
      const double original = normals.diagonal[pivot.unknown];
      diagonal_of_matrix(pivot.unknown) += (original > 0 ? original : 1) * (1 - pivot.ratio);
    };
    std::ranges::for_each(dead, replace);
    for (int surprises = 0; !session_.factorize(); ++surprises) {  // rounding fell on the other side of zero here
      if (surprises == kMostSurprises) throw UnsolvableError("the normal matrix is not positive definite");
      replace(dead.emplace_back(DeadPivot{static_cast<Index>(session_.factor->minor), 0}));
    }
    Pivots pivots = pivots_against(normals.diagonal);
    for (const DeadPivot& pivot : dead) pivots.note(pivot.unknown, pivot.ratio, normals.diagonal[pivot.unknown]);
    std::ranges::sort(pivots.dead, {}, &DeadPivot::unknown);
    return pivots;
  }

  void apply(int system, std::span<double> vectors) {
    if (vectors.empty()) return;
    const ThreadLimits limits;
    const auto size = static_cast<std::size_t>(plan_.unknown_count());
    cholmod_dense given{size,    vectors.size() / size, vectors.size(), size, vectors.data(),
                        nullptr, CHOLMOD_REAL,          CHOLMOD_DOUBLE};
    cholmod_dense* solved = cholmod_l_solve(system, session_.factor, &given, &session_.common);
    session_.check();
    std::copy_n(static_cast<const double*>(solved->x), vectors.size(), vectors.begin());
    cholmod_l_free_dense(&solved, &session_.common);
  }

  Panels load(Index segment) override {
    double* panels = room_in(buffers_.local(), schedule_.segments()[segment].size);
    tree().for_fronts(segment, panels, Travel::to_root, [&](const FrontView& view) { copy_panel(view); });
    return {Panels(), panels};
  }

  /// CHOLMOD's supernodes and our fronts pad the exact factor with different zeros; what both hold is all that counts.
  void copy_panel(const FrontView& view) const {
    const Front& front = view.front;
    std::vector<std::pair<Index, double*>> rows;
    for (Index row = 0; row < front.pivots; ++row) rows.emplace_back(front.first_pivot + row, view.panel_row(row));
    for (Index row = padded(front.pivots); const Index at : plan_.boundary_nodes[view.index]) {
      for (Index within = 0; within < plan_.width(at); ++within) {
        rows.emplace_back(plan_.first_unknown[at] + within, view.panel_row(row++));
      }
    }
    std::fill_n(view.panel, panel_size(front), 0.0);
    for (Index pivot = 0; pivot < front.pivots; ++pivot) {
      const Column column = column_of_factor(front.first_pivot + pivot);
      auto row = rows.begin() + pivot;
      row->second[Count{pivot} * kStripRows] = 1 / column.values[0];
      for (std::size_t entry = 1; entry < column.rows.size(); ++entry) {
        while (row != rows.end() && row->first < column.rows[entry]) ++row;
        if (row != rows.end() && row->first == column.rows[entry])
          row->second[Count{pivot} * kStripRows] = column.values[entry];
      }
    }
  }

  const EliminationPlan& plan_;
  FactorOptions options_;
  Schedule schedule_;
  CholmodSession session_;
  PerThread<LargeVector<double>> buffers_;
};

}  // namespace

std::unique_ptr<Factor> make_cholmod_factor(const EliminationPlan& plan, const FactorOptions& options) {
  if (plan.unknown_count() == 0) return std::make_unique<MultifrontalFactor>(plan, options);
  return std::make_unique<CholmodFactor>(plan, options);
}

}  // namespace struve
