#pragma once

#include "solver/classic/figures.hpp"
#include "solver/linear/factor.hpp"
#include "solver/network/network.hpp"

namespace struve {

/// A trilateration adjusted by Lee's conditions: in each figure the four triangles' areas, with signs, sum to zero.
struct ConditionAdjustment {
  struct Condition {
    Figure figure;
    std::array<int, 4> signs{};  ///< of the triangle opposite each corner
    double misclosure = 0;       ///< an area, from the observed sides

    /// Three triangles against one, not two against two.
    [[nodiscard]] bool is_central() const { return signs[0] + signs[1] + signs[2] + signs[3] != 0; }
  };

  std::vector<Condition> conditions;
  Count repeats = 0;  ///< further measurements of a side: each is a condition too, which their weighted mean meets
  Count missing = 0;  ///< conditions that the network has and no figure expresses
  std::vector<double> corrections;  ///< of each observation; NaN for an ignored one
  double vpv = 0;

  [[nodiscard]] Count redundancy() const { return std::ssize(conditions) + repeats; }
};

/// On the plane, or on a sphere with a radius in the unit of the sides. No coordinates are used. Throws InputError
/// unless the network has only plain, uncorrelated distances.
ConditionAdjustment adjust_by_conditions(const Network& network, std::optional<double> radius,
                                         const FactorOptions& options = {});

}  // namespace struve
