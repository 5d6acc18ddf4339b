#pragma once

#include "solver/adjust/equations.hpp"
#include "solver/adjust/rank/rank.hpp"

namespace struve {

/// The datum of a free network: least change of its datum coordinates, which W picks out.
///
/// The normal equations hold a minimal set of unknowns. Moving each by one gives the null vectors G, and
/// S = I − G (GᵀWG)⁻¹ GᵀW carries any solution and its cofactors into the datum. No constraint row enters the matrix.
///
/// The errors of different clusters are independent, so they share the columns of G: a thousand islands cost what one
/// does.
class Datum {
 public:
  Datum() = default;
  Datum(const Job& job, const Layout& layout, const Rank& rank);

  [[nodiscard]] bool is_free() const { return columns_ > 0; }

  /// After each factorization of AᵀPA. Throws UnsolvableError if the datum coordinates cannot stop all motions.
  void find_null_vectors(const Network& network, Factor& factor);
  /// Where weights are far apart, the factor leaves rounding in G, which the rows of A do not have.
  void refine_null_vectors(const Linearization& at, Factor& factor);
  /// Adds the motion after which the datum coordinates are nearest to their origins.
  void constrain(const Estimate& estimate, std::span<double> step) const;

  /// Before the two below. With B = W G (GᵀWG)⁻¹ and V = Q B − ½ G BᵀQB, the cofactors become S Q Sᵀ = Q − G Vᵀ − V Gᵀ.
  ///
  /// Parameters that several clusters use would mix their columns of Q B. But Q = Q₀ + K Kᵀ, where Q₀ has them held and
  /// K has a column for each. So V is taken from Q₀, and K Kᵀ is replaced by S K (S K)ᵀ.
  void prepare_cofactors(Factor& factor);
  /// What to take off the cofactor of two unknowns.
  [[nodiscard]] double correction(Index first, Index second) const;
  void transform(const FunctionGroup& functions, SquareMatrix& cofactors) const;

 private:
  struct Coordinate {
    Index station;
    int axis;
    Index unknown;
  };
  struct Group {
    void add(const Group& other);
    std::vector<Index> held;
    std::vector<Coordinate> coordinates;
    SquareMatrix inverse;  // (GᵀWG)⁻¹
  };

  [[nodiscard]] Index group_of(Index unknown) const { return group_of_.empty() ? 0 : group_of_[unknown]; }
  [[nodiscard]] Count cell(Index unknown, Count column) const { return column * size_ + unknown; }
  /// target += factor · G (GᵀWG)⁻¹ GᵀW x, with x given for each datum coordinate.
  void add_fitted_motion(double* target, double factor, const std::function<double(const Coordinate&)>& x) const;
  void invert_overlaps(const Network& network);
  void split_off_shared_parameters(Factor& factor);

  Index size_ = 0;
  Index columns_ = 0;
  std::vector<Group> groups_;
  LargeVector<Index> group_of_;  // empty if there is one
  std::vector<Index> shared_;
  LargeVector<double> null_vectors_;
  LargeVector<double> partners_;    // V
  LargeVector<double> ties_;        // K
  LargeVector<double> moved_ties_;  // S K
};

}  // namespace struve
