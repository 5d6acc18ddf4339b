#include "solver/network/models/models.hpp"

namespace struve::models {

void equation(const Estimate& estimate, const Observation& observation, Row& row) {
  row.equation = estimate.network().equations[estimate.network().detail(observation).equation];
  row.computed = 0;
  for (const EquationTerm& term : row.equation) row.computed += term.coefficient * estimate.parameters[term.parameter];
}

}  // namespace struve::models
