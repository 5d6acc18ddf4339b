#pragma once

#include "solver/linear/factor.hpp"

namespace struve {

/// What a run will need, known before any arithmetic. Memory is the peak resident size of the whole process.
struct Forecast {
  Solver solver = Solver::automatic;  ///< the one asked for, or else the fastest that fits
  Count budget = 0;
  Count memory = 0;
  Count memory_in_core = 0;
  Count memory_out_of_core = 0;
  Count factor_bytes = 0;
  Count scratch_bytes = 0;
  std::string shortage;  ///< why the run cannot be made, and what would do; empty if it can
};

/// What the caller will add to the memory that is resident now.
struct MemoryToCome {
  Count throughout = 0;
  Count while_factoring = 0;  ///< until the inversion ends and the arena goes
  Count after_inversion = 0;  ///< from then on
  Count after_solving = 0;    ///< besides that, when the factor is gone too
};

Forecast forecast_resources(const EliminationPlan& plan, const BlockMatrix& matrix, const MemoryToCome& caller,
                            const FactorOptions& options);

/// The factor that the forecast chose. Throws its shortage as a ResourceError.
std::unique_ptr<Factor> make_factor(const EliminationPlan& plan, const Forecast& forecast, FactorOptions options);

}  // namespace struve
