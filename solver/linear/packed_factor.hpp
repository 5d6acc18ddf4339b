#pragma once

#include "solver/linear/factor.hpp"

namespace struve {

/// TRUT's dense method, which checks the sparse ones and shares no arithmetic with them. The upper triangle of N and
/// the right-hand side fill ½(n+1)(n+2) cells, column by column. T (TᵀT = N) replaces N and R the right-hand side; then
/// C = T⁻¹ replaces T. Row i of C is the modulus of unknown i.
class PackedFactor final : public Factor {
 public:
  static constexpr Count cells_for(Count unknowns) { return (unknowns + 1) * (unknowns + 2) / 2; }

  explicit PackedFactor(const EliminationPlan& plan, Progress progress = {});

  Reduction factorize(NormalSource& source, std::span<double> diagonal) override;
  void forward(std::span<double> vectors) override;
  void backward(std::span<double> vectors) override;
  void invert(const SquareMatrix& outer, const InverseVisitor& visit) override;
  std::vector<SquareMatrix> cofactors(std::span<const FunctionGroup> groups, const SquareMatrix& outer) override;

  /// Replaces T by C, once.
  void invert_triangle();
  /// Rows 0 to `index` of a column of T or C. Column n holds R.
  [[nodiscard]] std::span<double> column(Index index) { return cells_.slice(cells_for(index - 1), cells_for(index)); }

 private:
  void fill(const InverseFront& inverse);

  const EliminationPlan& plan_;
  Index size_;
  Progress progress_;
  LargeVector<double> cells_;
  bool inverted_ = false;
};

}  // namespace struve
