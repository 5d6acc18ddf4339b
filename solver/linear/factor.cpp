#include "solver/linear/factor.hpp"

#include <array>

#include "solver/linear/cholmod_factor.hpp"
#include "solver/linear/multifrontal_factor.hpp"
#include "solver/linear/packed_factor.hpp"
#include "struve/errors.hpp"

namespace struve {

void Pivots::note(const Pivots& later) {
  dead.insert(dead.end(), later.dead.begin(), later.dead.end());
  least_ratio = std::min(least_ratio, later.least_ratio);
  least = std::min(least, later.least);
}

std::string_view name_of(Solver solver) {
  constexpr std::array kNames{"auto", "cholmod", "multifrontal", "out-of-core", "dense"};
  return kNames.at(static_cast<std::size_t>(solver));
}

std::unique_ptr<Factor> make_factor(const EliminationPlan& plan, const FactorOptions& options) {
  if (options.solver == Solver::multifrontal || options.solver == Solver::out_of_core) {
    return std::make_unique<MultifrontalFactor>(plan, options);
  }
  if (plan.outer_count() > 0) throw InputError("only the multifrontal and out-of-core solvers can keep outer unknowns");
  if (options.solver == Solver::dense) return std::make_unique<PackedFactor>(plan, options.progress);
  return make_cholmod_factor(plan, options);
}

}  // namespace struve
