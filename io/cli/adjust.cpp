#include <fmt/core.h>

#include "io/cli/publish.hpp"
#include "io/cli/terminal.hpp"
#include "io/options/queries.hpp"

#include "solver/adjust/start.hpp"
#include "struve/errors.hpp"
#include "support/resources.hpp"

namespace struve::cli {
namespace {

constexpr std::string_view kDefaultDirectory = "struve-results";

Exit run_adjust(const Arguments& arguments) {
  const std::filesystem::path directory = arguments.text("out", kDefaultDirectory);
  const AdjustOptions options = adjust_options(arguments, directory);
  OutputFiles files = output_files(arguments);
  check_result_directory(files, directory, arguments.values);
  OutputFile* saved = arguments.has("save-network") ? &files.create(arguments.text("save-network")) : nullptr;
  Network network = read_inputs(arguments);
  const Queries queries(arguments, network);
  Adjustment adjustment = queries.adjust(std::move(network), options, arguments.clock);
  say(queries.answer(adjustment, directory, files));
  return publish(adjustment, arguments, directory, files, [&] {
    if (saved != nullptr) save_network(adjustment, adjustment.give_up_network(), *saved);
  });
}

Exit run_plan(const Arguments& arguments) {
  const AdjustOptions options = adjust_options(arguments, arguments.text("out", kDefaultDirectory));
  const Inputs inputs(read_inputs(arguments), options);
  const Job job = inputs.job();
  Start start = prepare_start(job);
  const Layout layout(job, start.selection, std::move(start.census), start.estimate, false);
  const Forecast& forecast = layout.forecast;
  warn(job.recorder.warnings);
  const auto line = [](std::string_view name, const auto& value) { print(fmt::format("{:<20}{}\n", name, value)); };
  line("stations", job.station_count());
  line("observations", job.observation_count());
  line("unknowns", layout.size());
  line("ordering", layout.plan.ordering == Ordering::metis ? "metis" : "geometric");
  line("factor entries", layout.plan.nonzeros);
  line("factor flops", fmt::format("{:.3g}", layout.plan.flops));
  line("memory in core", format_bytes(forecast.memory_in_core));
  line("memory out of core", fmt::format("{}, with {} of scratch disk", format_bytes(forecast.memory_out_of_core),
                                         format_bytes(forecast.factor_bytes)));
  line("budget", format_bytes(forecast.budget));
  line("solver", name_of(forecast.solver));
  line("peak memory", format_bytes(forecast.memory));
  line("scratch disk", forecast.scratch_bytes == 0 ? "none" : format_bytes(forecast.scratch_bytes));
  if (!forecast.shortage.empty()) throw ResourceError(forecast.shortage);
  return Exit::success;
}

}  // namespace

Command adjust_command() {
  return {"adjust",
          "INPUT... [--out DIR]",
          "Adjust a network and give every standard error.",
          "struve adjust network.snet --out results --memory 2G",
          adjustment_options(),
          run_adjust};
}

Command plan_command() {
  return {"plan",
          "INPUT...",
          "Forecast the memory, disk and flops of an adjustment.",
          "struve plan network.snet --memory 1.5G",
          adjustment_options(),
          run_plan};
}

}  // namespace struve::cli
