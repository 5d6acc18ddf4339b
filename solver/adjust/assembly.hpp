#pragma once

#include "solver/adjust/equations.hpp"
#include "solver/linear/normal_source.hpp"

namespace struve {

/// A weight on an unknown's diagonal entry that holds it where it is, whatever else the matrix has.
inline constexpr double kHold = 1e60;

/// What is added to AᵀPA for the second derivatives H of the observations. Half the Hessian of vᵀPv is AᵀPA + Σ (Pv)ᵢ
/// Hᵢ, and the sum matters where residuals are large beside their lines, or where AᵀPA is nearly singular.
enum class Curvature : std::uint8_t {
  none,    ///< Gauss's method; the only matrix whose inverse gives errors
  damped,  ///< each term with its eigenvalues made positive: safe from any start, but slow at the end
  whole,   ///< Newton's method: fast near the minimum
};

/// What an assembly saw of the observations.
struct Misclosures {
  double weighted_squares = 0;  ///< lᵀPl
  Count gross = 0;              ///< see is_gross
  double stiffest = 0;          ///< the most that a metre's shift changes a residual, in sigmas
  double sharpest = 0;          ///< the most that it turns a sight, in radians: one over the shortest
  double largest_value = 0;     ///< of an observation or a term of an equation, in sigmas
};

/// Tells AᵀPA and AᵀPl to a factor, front by front.
class Assembly final : public NormalSource {
 public:
  /// `springs` are weights to add to the diagonal, sorted by unknown. `kept`, unless it is empty, receives the entry of
  /// l for each observation of the input.
  Assembly(const Linearization& at, std::span<const Term> springs, Curvature curvature = Curvature::none,
           std::span<float> kept = {});

  void add_to(FrontSum& sum) override;
  [[nodiscard]] BlockMatrix pattern() const override { return at_.layout.pattern(at_.job, at_.selection); }

  /// After a pass. Throws UnsolvableError if they are not finite.
  [[nodiscard]] Misclosures misclosures();
  /// What the threads spent here, on average.
  [[nodiscard]] double seconds();

 private:
  struct Workspace {
    explicit Workspace(const Linearization& at) : equations(at) {}
    Equations equations;
    GroupColumns columns;
    std::vector<FrontSum::Coefficient> coefficients;
    std::vector<double> weighted;
    Misclosures seen;
    double seconds = 0;
  };

  void note(const Equations& equations, Misclosures& seen) const;
  double add_single(const Equations& equations, Workspace& workspace, FrontSum& sum) const;
  static double add_group(const Equations& equations, Workspace& workspace, FrontSum& sum);
  void add_contributions_and_springs(FrontSum& sum) const;

  const Linearization& at_;
  std::span<const Term> springs_;
  Curvature curvature_;
  std::span<float> kept_;
  PerThread<Workspace> workspaces_;
  LargeVector<double> squares_;  // of each front, so that their sum does not depend on the threads
  LargeVector<double> loads_;    // of the contributions
  double contributed_squares_ = 0;
  double contribution_scale_ = 1;
};

/// Radians, or shares of a length. No survey leaves a residual beyond the first; beyond the second, a step of the
/// linear model may do more harm than good.
inline constexpr double kGrossShare = 0.03;
inline constexpr double kWildShare = 0.3;
/// Whether a misclosure is beyond such a share of its line.
bool is_gross(const Estimate& estimate, const Observation& observation, double misclosure,
              double least_share = kGrossShare);

/// The contributions' share of lᵀPl. Their share of the right-hand side is added to `loads`, unless that is empty.
double contributed_squares(const Linearization& at, std::span<double> loads = {});
/// lᵀPl alone.
double weighted_squares(const Linearization& at);
/// zₐᵀ N z_b for every two of some vectors, from the rows as (A zₐ)ᵀ P (A z_b), which unlike N has no cancellation.
SquareMatrix energies(const Linearization& at, std::span<const double> vectors);

}  // namespace struve
