#pragma once

#include "solver/adjust/defect.hpp"

namespace struve {

/// The datum of a free network: least change of its datum coordinates, which W picks out.
///
/// The system holds a minimal set of coordinates. Solving for a unit load on each gives the null vectors G, and
/// S = I − G (GᵀWG)⁻¹ GᵀW carries any solution and its cofactors into the datum. No constraint row enters the matrix.
class Datum {
 public:
  /// Makes the system hold all the defects. Those without datum coordinates stay unfilled.
  Datum(System& system, std::vector<Defect> defects);

  [[nodiscard]] const std::vector<Defect>& unfilled() const { return unfilled_; }
  [[nodiscard]] bool is_free() const { return columns_ > 0; }

  /// After each factorization. Throws UnsolvableError if the datum coordinates cannot stop all motions.
  void find_null_vectors();
  /// Adds the motion after which the datum coordinates are nearest to their given values.
  void constrain(std::span<double> step) const;

  /// Before the two below: Q becomes S Q Sᵀ = Q − G Vᵀ − V Gᵀ, and this computes V.
  void prepare_cofactors();
  void transform(BlockMatrix& cofactors) const;
  void transform(const FunctionGroup& functions, SquareMatrix& cofactors) const;

 private:
  struct Coordinate {
    Index station;
    int axis;
    Index unknown;
  };
  /// Parts that share no unknown share the columns of G. Where parameters couple them, they form one group.
  struct Group {
    std::vector<Index> held;
    std::vector<Coordinate> coordinates;
    SquareMatrix inverse;  // (GᵀWG)⁻¹
  };

  [[nodiscard]] Index group_of(Index unknown) const { return group_of_.empty() ? 0 : group_of_[unknown]; }
  [[nodiscard]] Count cell(Index unknown, Index column) const { return Count{column} * system_.size() + unknown; }
  /// (GᵀWG)⁻¹ GᵀW x for a group, with x given for each of its coordinates.
  [[nodiscard]] std::vector<double> fit(const Group& group,
                                        const std::function<double(const Coordinate&)>& value) const;
  /// target += factor · G · (the coefficients of each unknown's group)
  void add_motion(double* target, double factor, const std::vector<std::vector<double>>& coefficients) const;
  [[nodiscard]] double correction(Index first, Index second) const;

  System& system_;
  std::vector<Defect> unfilled_;
  std::vector<Group> groups_;
  LargeVector<Index> group_of_;
  Index columns_ = 0;
  LargeVector<double> null_vectors_;
  LargeVector<double> partners_;  // V
};

}  // namespace struve
