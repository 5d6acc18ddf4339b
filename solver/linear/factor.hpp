#pragma once

#include <filesystem>
#include <memory>
#include <optional>
#include <string>

#include "solver/linear/block_matrix.hpp"
#include "solver/linear/square_matrix.hpp"
#include "support/progress.hpp"
#include "support/scratch_file.hpp"

namespace struve {

struct Term {
  Index unknown = 0;
  double coefficient = 0;
};
/// A sum of terms. An unknown may occur more than once.
using LinearFunction = std::vector<Term>;
using FunctionGroup = std::vector<LinearFunction>;

/// A pivot that is small beside its diagonal entry of N: the unknown is poorly determined or not at all.
struct WeakPivot {
  static constexpr double kReported = 1e-7;
  /// At or below this ratio the pivot is replaced by its diagonal entry (by 1 if that is not positive), which holds the
  /// unknown at zero. The factor then gives a generalized inverse, and one run finds every such unknown.
  static constexpr double kHeld = 1e-13;

  Index unknown = 0;
  double ratio = 0;

  [[nodiscard]] bool held() const { return !(ratio > kHeld); }
  /// Further below zero than rounding explains.
  [[nodiscard]] bool negative() const { return ratio < -1e-5; }
};

struct Reduction {
  std::vector<WeakPivot> weak_pivots;  ///< by unknown
  SquareMatrix outer;                  ///< the Schur complement on the outer unknowns
};

/// A Cholesky factor N = L Lᵀ. Vectors are in the plan's order; a span may hold several, one after another.
class Factor {
 public:
  Factor() = default;
  Factor(const Factor&) = delete;
  Factor& operator=(const Factor&) = delete;
  virtual ~Factor() = default;

  /// Factors N and replaces the right-hand side b by R = L⁻¹b, whose outer part is the reduced right-hand side.
  virtual Reduction factorize(NormalEquations& normals) = 0;
  /// x ← L⁻¹x.
  virtual void forward(std::span<double> vectors) = 0;
  /// x ← L⁻ᵀx. The outer part is taken as solved already.
  virtual void backward(std::span<double> vectors) = 0;
  /// Overwrites `matrix` with the entries of N⁻¹ on its pattern. `outer` is the outer unknowns' block of N⁻¹.
  virtual void invert_on_pattern(BlockMatrix& matrix, const SquareMatrix& outer) = 0;
  /// For each group, the scalar products of its functions' moduli L⁻¹f: their cofactors fᵀN⁻¹g.
  virtual std::vector<SquareMatrix> cofactors(std::span<const FunctionGroup> groups, const SquareMatrix& outer) = 0;

  void solve(std::span<double> vectors) {
    forward(vectors);
    backward(vectors);
  }
};

enum class Solver : std::uint8_t { automatic, cholmod, multifrontal, out_of_core, dense };

/// As the command line spells it.
std::string_view name_of(Solver solver);

struct FactorOptions {
  Solver solver = Solver::automatic;
  /// The bound on the resident size of the whole process; without it, the memory available.
  std::optional<Count> memory;
  Scratch scratch;
  Progress progress;
  double granularity = 1;  ///< see Schedule
};

/// `options.solver` must not be `automatic`: see forecast.hpp. The plan must outlive the factor.
std::unique_ptr<Factor> make_factor(const EliminationPlan& plan, const FactorOptions& options);

}  // namespace struve
