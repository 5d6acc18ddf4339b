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
  Count while_factoring = 0;
  Count after_inversion = 0;  ///< when the arena is gone, in addition to the above
  Count after_solving = 0;    ///< when the factor is gone too
};

Forecast forecast_resources(const EliminationPlan& plan, const BlockMatrix& matrix, const MemoryToCome& caller,
                            const FactorOptions& options);

/// The factor that the forecast chose. Throws its shortage as a ResourceError.
std::unique_ptr<Factor> make_factor(const EliminationPlan& plan, const Forecast& forecast, FactorOptions options);

}  // namespace struve
