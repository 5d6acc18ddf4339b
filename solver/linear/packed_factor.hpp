#pragma once

#include "solver/linear/factor.hpp"

namespace struve {

/// TRUT's dense method, which checks the sparse ones and shares no arithmetic with them. The upper triangle of N, the
/// right-hand side and lᵀPl fill ½(n+1)(n+2) cells, column by column. T (TᵀT = N) replaces N, R the right-hand side
/// and vᵀPv the last cell; then C = T⁻¹ replaces T. Row i of C is the modulus of unknown i.
class PackedFactor final : public Factor {
 public:
  static constexpr Count cells_for(Count unknowns) { return (unknowns + 1) * (unknowns + 2) / 2; }

  explicit PackedFactor(Index unknowns, Progress progress = {});

  Reduction factorize(NormalEquations& normals) override;
  void forward(std::span<double> vectors) override;
  void backward(std::span<double> vectors) override;
  void invert_on_pattern(BlockMatrix& matrix, const SquareMatrix& outer) override;
  std::vector<SquareMatrix> cofactors(std::span<const FunctionGroup> groups, const SquareMatrix& outer) override;

  /// Replaces T by C, once.
  void invert_triangle();
  /// Rows 0 to `index` of a column of T or C. Column n holds R and then vᵀPv.
  [[nodiscard]] std::span<double> column(Index index) { return cells_.slice(cells_for(index - 1), cells_for(index)); }

 private:
  Index size_;
  Progress progress_;
  LargeVector<double> cells_;
  bool inverted_ = false;
};

}  // namespace struve
