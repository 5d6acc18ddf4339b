#pragma once

#include "solver/linear/factor.hpp"
#include "solver/linear/front_view.hpp"

namespace struve {

/// Multifrontal Cholesky on station blocks. Each front is assembled just before it is eliminated. In core and out of
/// core differ only in the panel store.
class MultifrontalFactor final : public Factor {
 public:
  MultifrontalFactor(const EliminationPlan& plan, const FactorOptions& options);

  Reduction factorize(NormalSource& source, std::span<double> diagonal) override;
  void forward(std::span<double> vectors) override;
  void backward(std::span<double> vectors) override;
  void invert(const SquareMatrix& outer, const InverseVisitor& visit) override;
  std::vector<SquareMatrix> cofactors(std::span<const FunctionGroup> groups, const SquareMatrix& outer) override;

  /// ln det N = 2 Σ ln Lⱼⱼ, without the outer unknowns.
  [[nodiscard]] double log_determinant() const;

 private:
  [[nodiscard]] PanelTree tree() const { return {plan_, schedule_, *store_, progress_}; }

  const EliminationPlan& plan_;
  Progress progress_;
  Schedule schedule_;
  std::unique_ptr<PanelStore> store_;
};

}  // namespace struve
