#pragma once

#include "solver/linear/factor.hpp"

namespace struve {

/// What a run will need, known before any arithmetic. Memory is the peak resident size of the whole process.
struct Forecast {
  Solver solver = Solver::automatic;  ///< the one asked for, or else the fastest that fits
  int threads = 1;                    ///< as many of those allowed as the budget has workspaces for
  Count budget = 0;
  Count memory = 0;
  Count memory_in_core = 0;
  Count memory_out_of_core = 0;  ///< on two threads at most
  Count factor_bytes = 0;
  Count scratch_bytes = 0;
  std::string shortage;  ///< why the run cannot be made, and what would do; empty if it can
};

/// The bytes that the caller will add to what is resident now.
struct MemoryToCome {
  Count throughout = 0;
  Count beside_fronts = 0;   ///< while a factorization or an inversion runs
  Count between_passes = 0;  ///< while none does
  Count each_writer = 0;     ///< then too, for each thread
  Count spooled = 0;         ///< of arrays that lie in memory or on disk as the factor does
  Count spillable = 0;       ///< of those, what is resident already
  Count spooling = 0;        ///< for each thread, to work on them on disk
  Count matrix_entries = 0;  ///< of N, for the solvers that hold it whole
};

Forecast forecast_resources(const EliminationPlan& plan, const MemoryToCome& caller, const FactorOptions& options);

/// The factor that the forecast chose. Lowers the process's threads to the forecast's, and throws its shortage as a
/// ResourceError.
std::unique_ptr<Factor> make_factor(const EliminationPlan& plan, const Forecast& forecast, FactorOptions options);

}  // namespace struve
