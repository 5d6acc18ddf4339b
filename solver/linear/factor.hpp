#pragma once

#include <cmath>
#include <filesystem>
#include <memory>
#include <optional>
#include <string>

#include "partition/elimination_plan.hpp"
#include "solver/linear/square_matrix.hpp"
#include "support/progress.hpp"
#include "support/scratch_file.hpp"

namespace struve {

class NormalSource;
struct InverseFront;

struct Term {
  Index unknown = 0;
  double coefficient = 0;
};
/// A sum of terms. An unknown may occur more than once.
using LinearFunction = std::vector<Term>;
using FunctionGroup = std::vector<LinearFunction>;

/// A pivot of which rounding has left nothing. It is replaced by its diagonal entry (by 1 if that is not positive),
/// which keeps the unknown near zero, so that one factorization finds them all. Whether the unknown is truly
/// undetermined is not for the factor to say.
struct DeadPivot {
  static constexpr double kRatio = 1e-15;  ///< of pivot to diagonal entry: a few units in the last place

  Index unknown = 0;
  double ratio = 0;

  /// Further below zero than rounding explains.
  [[nodiscard]] bool is_negative() const { return ratio < -1e-5; }
};

/// How near a factorization came to breaking down.
struct Pivots {
  void note(Index unknown, double ratio, double diagonal) {
    if (!(ratio > DeadPivot::kRatio)) dead.push_back({unknown, ratio});
    least_ratio = std::min(least_ratio, ratio);
    least = std::min(least, ratio * diagonal);
  }
  void note(const Pivots& later);

  std::vector<DeadPivot> dead;  ///< by unknown
  double least_ratio = 1;       ///< of a pivot to its diagonal entry
  double least = INFINITY;
};

/// What the elimination makes of normal equations N x = b.
struct Reduction {
  LargeVector<double> right_side;  ///< R = L⁻¹b; its outer part is the reduced right-hand side
  SquareMatrix outer;              ///< the Schur complement on the outer unknowns
  Pivots pivots;
};

/// Sees each front's part of N⁻¹, after its parent's. Threads call it at once.
using InverseVisitor = std::function<void(const InverseFront&)>;

/// A Cholesky factor N = L Lᵀ. Vectors are in the plan's order; a span may hold several, one after another.
class Factor {
 public:
  Factor() = default;
  Factor(const Factor&) = delete;
  Factor& operator=(const Factor&) = delete;
  virtual ~Factor() = default;

  /// `diagonal`, unless it is empty, receives what the pivots were judged against.
  virtual Reduction factorize(NormalSource& source, std::span<double> diagonal) = 0;
  /// x ← L⁻¹x.
  virtual void forward(std::span<double> vectors) = 0;
  /// x ← L⁻ᵀx. The outer part is taken as solved already.
  virtual void backward(std::span<double> vectors) = 0;
  /// Shows N⁻¹ front by front, and keeps none of it. `outer` is the outer unknowns' block of it.
  virtual void invert(const SquareMatrix& outer, const InverseVisitor& visit) = 0;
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
