#pragma once

#include "solver/adjust/equations.hpp"
#include "solver/linear/forecast.hpp"

namespace struve {

/// The linear system of a problem, for one set of used observations: analysed once, then filled in each iteration.
struct System {
  /// Orders and forecasts, but does no arithmetic. With `keep_outer`, the outer stations are not eliminated.
  System(Problem& adjusted, bool keep_outer);
  System(const System&) = delete;
  System& operator=(const System&) = delete;
  ~System() = default;

  /// Fills the normal equations at the current estimate, and notes the misclosures.
  void assemble();
  /// Factors, with every unknown that the observations leave undetermined held as well. The right-hand side becomes R.
  Reduction factorize();
  /// Moves the estimate by a multiple of a vector of unknowns.
  void advance(std::span<const double> step, double multiple);
  /// zᵀNz for each of some vectors, as the sum of squares |Az|², which unlike the product with N has no cancellation.
  [[nodiscard]] std::vector<double> energies(std::span<const double> vectors) const;
  /// Adds a gradient by a station's north, east and up to a function of the unknowns.
  void add_terms(LinearFunction& function, Index station, const Vector3& gradient) const;
  [[nodiscard]] Index size() const { return plan.unknown_count(); }
  /// The axes of a station that are fixed, or observed and determined.
  [[nodiscard]] Axes settled_axes(Index station) const;
  /// Observations less unknowns, before any defect is added.
  [[nodiscard]] Count surplus() const;

  Problem& problem;
  Unknowns unknowns;
  EliminationPlan plan;
  std::unique_ptr<NormalEquations> normals;
  std::unique_ptr<Sweep> sweep;
  Forecast forecast;
  std::unique_ptr<Factor> factor;
  LargeVector<float> misclosures;  ///< of each used observation, in its sigmas

  /// Unknowns that keep their values, sorted. Doubling their diagonal entries does that if they only fill a defect.
  std::vector<Index> held;
  std::vector<Index> undetermined;  ///< those that the last factorization had to hold besides
  std::vector<Term> damping;        ///< weights added to the diagonal
};

}  // namespace struve
