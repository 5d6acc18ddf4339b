#include "solver/linear/forecast.hpp"

#include <fmt/core.h>

#include "solver/linear/packed_factor.hpp"
#include "solver/linear/selected_inverse.hpp"
#include "struve/errors.hpp"
#include "support/resources.hpp"

namespace struve {
namespace {

constexpr Count kDouble = sizeof(double);

/// Code and stacks not yet touched, and the rounding of large arrays to huge pages.
Count allowance(Count bytes) { return (6 + thread_count()) * kMebibyte + std::min(bytes / 14, 40 * kMebibyte); }

/// CHOLMOD's padded factor and largest update, its copy of the matrix with 64-bit indices, and its workspace and BLAS.
Count cholmod_bytes(const EliminationPlan& plan, const BlockMatrix& matrix, Count factor_bytes) {
  const Count widest = std::ranges::max(plan.fronts, {}, &Front::boundary).boundary;
  return factor_bytes * 5 / 4 + widest * widest * kDouble + 5 * std::ssize(matrix.values()) * kDouble +
         Count{160} * plan.unknown_count() + 24 * kMebibyte;
}

std::string describe_shortage(const Forecast& forecast, const FactorOptions& options) {
  if (forecast.memory > forecast.budget) {
    const auto generous = [](Count bytes) { return format_bytes(bytes + bytes / 100 + kMebibyte); };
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
  return fmt::format("the scratch file needs {} in {}, and {} is free; name another place with --scratch",
                     format_bytes(forecast.scratch_bytes), directory.string(), format_bytes(free));
}

}  // namespace

Forecast forecast_resources(const EliminationPlan& plan, const BlockMatrix& matrix, const MemoryToCome& caller,
                            const FactorOptions& options) {
  const Schedule schedule(plan, thread_count(), options.granularity);
  const Count fronts = schedule.lay_out(update_size).size * kDouble + selected_inverse_bytes(plan);
  release_free_memory();
  const Count base = resident_bytes() + (std::ssize(matrix.values()) + plan.unknown_count()) * kDouble +
                     2 * Count{plan.outer_count()} * plan.outer_count() * kDouble + caller.throughout;
  const Count peak_so_far = peak_resident_bytes();
  const auto with_factor = [&](Count bytes) {
    const Count peak = base + std::max(bytes + std::max(fronts + caller.while_factoring, caller.after_inversion),
                                       caller.after_inversion + caller.after_solving);
    return std::max(peak + allowance(peak), options.memory ? peak_so_far : 0);
  };

  Forecast forecast{.solver = options.solver, .budget = options.memory ? *options.memory : reachable_bytes()};
  forecast.factor_bytes = schedule.total_size() * kDouble;
  forecast.memory_in_core = with_factor(forecast.factor_bytes);
  forecast.memory_out_of_core = with_factor(transfer_buffer_bytes(schedule));
  if (forecast.solver == Solver::automatic) {
    const bool in_core = forecast.memory_in_core <= std::max(forecast.budget, forecast.memory_out_of_core);
    forecast.solver = in_core ? Solver::multifrontal : Solver::out_of_core;
  }
  if (forecast.solver == Solver::multifrontal) {
    forecast.memory = forecast.memory_in_core;
  } else if (forecast.solver == Solver::out_of_core) {
    forecast.memory = forecast.memory_out_of_core;
    forecast.scratch_bytes = forecast.factor_bytes;
  } else if (forecast.solver == Solver::cholmod) {
    forecast.memory = with_factor(cholmod_bytes(plan, matrix, forecast.factor_bytes) + transfer_buffer_bytes(schedule));
  } else {
    forecast.memory =
        with_factor((PackedFactor::cells_for(plan.unknown_count()) + 4 * std::ssize(matrix.values())) * kDouble);
  }
  forecast.shortage = describe_shortage(forecast, options);
  return forecast;
}

std::unique_ptr<Factor> make_factor(const EliminationPlan& plan, const Forecast& forecast, FactorOptions options) {
  if (!forecast.shortage.empty()) throw ResourceError(forecast.shortage);
  options.solver = forecast.solver;
  return make_factor(plan, options);
}

}  // namespace struve
