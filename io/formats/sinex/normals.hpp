#pragma once

#include <optional>
#include <span>

#include "solver/linear/square_matrix.hpp"

namespace struve::sinex {

/// N (x − x₀) = b, where N may be singular.
struct Normals {
  SquareMatrix matrix{0};
  std::vector<double> right_side;
  std::vector<double> origin;

  /// Changes the unknown `position` to position + years · velocity.
  void advance(Index position, Index velocity, double years);
  /// For the `kept` unknowns, in that order, with all others left free: the Schur complement. Throws InputError if N
  /// is not positive semidefinite.
  [[nodiscard]] Normals reduced_to(std::span<const Index> kept) const;

  struct Content {
    Index rank = 0;
    double squares =
        0;  ///< bᵀN⁺b, which is lᵀPl of the observations that would give these equations with no redundancy
  };
  /// Throws as reduced_to() does.
  [[nodiscard]] Content content() const;

  /// N⁻¹, if enough of its digits are good for it to be inverted again.
  [[nodiscard]] std::optional<SquareMatrix> covariance() const;
  [[nodiscard]] std::vector<double> solution(const SquareMatrix& covariance) const;
};

}  // namespace struve::sinex
