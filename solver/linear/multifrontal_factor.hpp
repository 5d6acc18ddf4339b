#pragma once

#include "solver/linear/factor.hpp"
#include "solver/linear/front_view.hpp"

namespace struve {

/// Multifrontal Cholesky on station blocks. In core and out of core differ only in the panel store.
class MultifrontalFactor final : public Factor {
 public:
  MultifrontalFactor(const EliminationPlan& plan, const FactorOptions& options);

  Reduction factorize(NormalEquations& normals) override;
  void forward(std::span<double> vectors) override;
  void backward(std::span<double> vectors) override;
  void invert_on_pattern(BlockMatrix& matrix, const SquareMatrix& outer) override;
  std::vector<SquareMatrix> cofactors(std::span<const FunctionGroup> groups, const SquareMatrix& outer) override;

 private:
  [[nodiscard]] PanelTree tree() const { return {plan_, schedule_, *store_, progress_}; }
  double* update_of(Index front) { return arena_.data() + layout_.offset[front]; }
  void eliminate(const FrontView& view, const BlockMatrix& matrix, RowMap& map, std::vector<WeakPivot>& weak_pivots);
  void add_children(const FrontView& view, RowMap& map, FrontPart part);
  SquareMatrix schur_complement(const BlockMatrix& matrix, RowMap& map);

  const EliminationPlan& plan_;
  Progress progress_;
  Schedule schedule_;
  ArenaLayout layout_;
  LargeVector<double> arena_;  // alive from a factorization until the inverse is done
  std::unique_ptr<PanelStore> store_;
};

}  // namespace struve
