#include "solver/linear/forecast.hpp"

#include <fmt/core.h>

#include "solver/linear/packed_factor.hpp"
#include "solver/linear/selected_inverse.hpp"
#include "struve/errors.hpp"
#include "support/resources.hpp"

namespace struve {
namespace {

constexpr Count kDouble = sizeof(double);

/// The peak resident size of each solver on some number of threads.
class Peaks {
 public:
  Peaks(const EliminationPlan& plan, const MemoryToCome& caller, const FactorOptions& options, Count resident,
        int threads, bool lean)
      : plan_(plan), caller_(caller), threads_(threads) {
    const Schedule schedule(plan, threads, options.granularity, lean);
    factor_bytes = schedule.total_size() * kDouble;
    transfers_ = transfer_buffer_bytes(schedule, threads);
    const Count fronts = schedule.lay_out(handed_size).size * kDouble + selected_inverse_bytes(plan, schedule, threads);
    common_ = resident - caller.spillable + caller.throughout + kBytesOfSchedule * size_of(plan.fronts) +
              (plan.unknown_count() + 2 * Count{plan.outer_count()} * plan.outer_count()) * kDouble +
              std::max(fronts + caller.beside_fronts + (lean ? threads * caller.spooling : 0),
                       caller.between_passes + threads * caller.each_writer);
  }

  [[nodiscard]] Count of(Solver solver) const {
    const Count peak = common_ + (solver == Solver::out_of_core ? 0 : caller_.spooled) + own_bytes(solver);
    // Code and stacks not yet touched, and the rounding of large arrays to huge pages.
    return peak + (6 + threads_) * kMebibyte +
           std::min(peak / (solver == Solver::out_of_core ? 64 : 24), 40 * kMebibyte);
  }

  Count factor_bytes = 0;

 private:
  static constexpr Count kBytesOfSchedule = 32;  // for each front

  [[nodiscard]] Count own_bytes(Solver solver) const {
    if (solver == Solver::out_of_core) return transfers_;
    if (solver == Solver::dense)
      return (PackedFactor::cells_for(plan_.unknown_count()) + 2 * caller_.matrix_entries) * kDouble;
    if (solver != Solver::cholmod) return factor_bytes;
    // The padded factor and largest update, the matrix and its copy with 64-bit indices, the workspace and the BLAS.
    const Count widest = std::ranges::max(plan_.fronts, {}, &Front::boundary).boundary;
    return factor_bytes * 5 / 4 + (widest * widest + 7 * caller_.matrix_entries) * kDouble +
           Count{200} * plan_.unknown_count() + 40 * kMebibyte + transfers_;
  }

  const EliminationPlan& plan_;
  const MemoryToCome& caller_;
  int threads_;
  Count common_ = 0;
  Count transfers_ = 0;
};

std::string describe_shortage(const Forecast& forecast, const FactorOptions& options) {
  if (forecast.memory > forecast.budget) {
    // Another run finds a little more or less resident.
    const auto generous = [](Count bytes) { return format_bytes(bytes + bytes / 25 + 4 * kMebibyte); };
    return fmt::format("the {} solver needs --memory {}, and {} is {}{}", name_of(forecast.solver),
                       generous(forecast.memory), format_bytes(forecast.budget),
                       options.memory ? "allowed" : "available",
                       forecast.memory > forecast.memory_out_of_core
                           ? "; --solver out-of-core needs " + generous(forecast.memory_out_of_core)
                           : "");
  }
  if (forecast.scratch_bytes == 0) return {};
  const std::filesystem::path directory = options.scratch.directory();
  const Count free = free_disk_bytes(directory);
  if (free >= forecast.scratch_bytes) return {};
  return fmt::format("the scratch files need {} in {}, and {} is free; name another place with --scratch",
                     format_bytes(forecast.scratch_bytes), directory.string(), format_bytes(free));
}

}  // namespace

Forecast forecast_resources(const EliminationPlan& plan, const MemoryToCome& caller, const FactorOptions& options) {
  release_free_memory();
  const Count resident = resident_bytes();
  const Count so_far = options.memory ? peak_resident_bytes() : 0;
  const auto peaks_of = [&](Solver solver, int threads) {
    return Peaks(plan, caller, options, resident, threads, solver == Solver::out_of_core);
  };
  const auto peak_of = [&](Solver solver, int threads) { return peaks_of(solver, threads).of(solver); };
  const int few = std::min(thread_count(), 2);
  const Peaks in_core = peaks_of(Solver::multifrontal, thread_count());
  Forecast forecast{.solver = options.solver,
                    .threads = thread_count(),
                    .budget = options.memory ? *options.memory : reachable_bytes(),
                    .memory_in_core = std::max(in_core.of(Solver::multifrontal), so_far),
                    .memory_out_of_core = std::max(peak_of(Solver::out_of_core, few), so_far),
                    .factor_bytes = in_core.factor_bytes};
  if (forecast.solver == Solver::automatic) {
    const bool fits = forecast.memory_in_core <= std::max(forecast.budget, forecast.memory_out_of_core);
    forecast.solver = fits ? Solver::multifrontal : Solver::out_of_core;
  }
  forecast.memory =
      forecast.solver == Solver::out_of_core ? peak_of(forecast.solver, thread_count()) : in_core.of(forecast.solver);
  while (forecast.memory > forecast.budget && forecast.threads > few) {
    forecast.threads = std::max(forecast.threads * 3 / 4, few);
    forecast.memory = peak_of(forecast.solver, forecast.threads);
  }
  forecast.memory = std::max(forecast.memory, so_far);
  // While a spool is sorted it is on disk twice.
  if (forecast.solver == Solver::out_of_core) forecast.scratch_bytes = forecast.factor_bytes + caller.spooled * 3 / 2;
  forecast.shortage = describe_shortage(forecast, options);
  return forecast;
}

std::unique_ptr<Factor> make_factor(const EliminationPlan& plan, const Forecast& forecast, FactorOptions options) {
  if (!forecast.shortage.empty()) throw ResourceError(forecast.shortage);
  set_thread_count(std::min(forecast.threads, thread_count()));
  options.solver = forecast.solver;
  return make_factor(plan, options);
}

}  // namespace struve
