#include "io/cli/steps.hpp"

#include <fmt/core.h>

#include "io/cli/publish.hpp"
#include "io/cli/terminal.hpp"
#include "io/formats/blocks/block_files.hpp"
#include "io/options/queries.hpp"
#include "io/options/settings.hpp"
#include "io/results/station_figures.hpp"
#include "struve/errors.hpp"
#include "support/resources.hpp"

namespace struve::cli {
namespace {

/// The steps of one cycle.
class CycleSteps {
 public:
  CycleSteps(BlockPlan plan, const Arguments& arguments)
      : plan_(std::move(plan)),
        arguments_(arguments),
        options_(adjust_options(arguments, "steps")),
        file_(read_cycle(kCycleFile)),
        cycle_(file_.cycle) {}

  /// The block or join that the command line names.
  [[nodiscard]] Index subject(bool is_block) const {
    arguments_.expect_inputs(2, 2);
    for (Index block = 0; block < size_of(plan_.tree.blocks); ++block) {
      if (is_block == (block < plan_.tree.leaf_count) &&
          arguments_.inputs[1] == plan_.name_of(block) + (is_block ? ".snet" : "")) {
        return block;
      }
    }
    throw InputError(fmt::format("this folder has no {} {}", is_block ? "block" : "join", quote(arguments_.inputs[1])));
  }

  void reduce(Index block) const {
    save(block, reduce_in_cycle(read_block(block), block, cycle_, state_before(block), options_));
  }

  void join(Index join) const { save(join, Level(parts_of(join), options_).hand_up(false)); }

  void solve(Index join) const {
    const bool is_last = plan_.tree.blocks[join].parent == kNone;
    std::vector<Buffer> parts = parts_of(join);
    std::string identity;
    for (const Buffer& part : parts) identity += part.identity();
    JunctionValues above = is_last ? JunctionValues() : values_for(join, identity);
    Level level(std::move(parts), options_, is_last ? &cycle_.freedom.holds : nullptr);
    if (is_last) above = solve_datum(level.hand_up(false), cycle_.freedom.holds);
    const std::vector<JunctionValues> values = level.hand_down(above, !cycle_.is_first(), join);
    const auto write = [&](const std::string& path, const JunctionValues& own) {
      write_product(path, [&](OutputFile& file) { write_solution({&own, 1}, file, "steps"); });
    };
    if (is_last) write(kKeptFile, values.back());
    for (std::size_t part = 0; const Index child : plan_.tree.children(join))
      write(path_of(child, "solution"), values[part++]);
  }

  void back_solve(Index block) const {
    Network network = read_block(block);
    const JunctionValues junctions = values_for(block, identity_of(network));
    const BackSolved solved =
        back_solve_in_cycle(std::move(network), block, cycle_, state_before(block), junctions, options_);
    write_product(state_path(block, cycle_.number),
                  [&](OutputFile& file) { write_state(solved.findings, solved.state, file); });
    write_product(path_of(block, "results"), [&](OutputFile& file) {
      write_block_results(solved.adjustment ? BlockResults::of(*solved.adjustment, junctions) : BlockResults(), file);
    });
  }

  void review() const {
    CycleFile next = file_;
    std::string account;
    const bool goes_on = struve::review(next.cycle, findings(), account);
    // In this order, so that a crash in between only repeats the cycle.
    if (goes_on) remove_products(".", false);
    write_product(kCycleFile, [&](OutputFile& file) { write_cycle(next, file); });
    if (!goes_on) mark_done(kVerdictFile);
    say(fmt::format("Cycle {}: {}\n", cycle_.number, account));
  }

  [[nodiscard]] Exit gather() const {
    if (!std::filesystem::exists(kVerdictFile)) throw InputError("the cycles have not ended; run make");
    OutputFiles files = output_files(arguments_);
    check_result_directory(files, kResultsFolder, arguments_.values);
    WholeNetwork whole(plan_, arguments_, !cycle_.rejections.empty());
    const Queries queries(arguments_, whole.network);
    AdjustOptions options = options_;
    queries.reserve_memory(options);
    Gathering gathering(std::move(whole.network), options, plan_.tree, cycle_);
    for (const Index station : whole.order.provenance.cancelled) gathering.mark(station, {.cancelled = true});
    for (const Index station : whole.order.provenance.unplaced) gathering.mark(station, {.unplaced = true});
    for (Index block = 0; block < plan_.tree.leaf_count; ++block) {
      const BlockResults results = read_block_results(path_of(block, "results"));
      if (results.identity != whole.identities[block]) refuse_stale(path_of(block, "results"));
      gathering.add(block, results, whole.next_numbers());
    }
    const std::optional<JunctionValues> kept = read_solution(kKeptFile, std::nullopt, options.factor);
    if (!kept || kept->cofactors.size() != size_of(kept->unknowns)) refuse_stale(kKeptFile);
    Adjustment adjustment = std::move(gathering).finish(findings(), *kept);
    adjustment.recorder().phases[0] = {arguments_.clock.seconds(), peak_resident_bytes()};
    warn_of_stale_geoid(adjustment);
    say(queries.answer(adjustment, kResultsFolder, files));
    const Exit code = publish(adjustment, arguments_, kResultsFolder, files);
    if (code == Exit::success) mark_done(kGatheredFile);
    return code;
  }

 private:
  [[noreturn]] static void refuse_stale(const std::string& path) {
    throw InputError(path + " is not from this cycle of the blocks as they are now; remove it, and run make again");
  }

  static void mark_done(const std::string& path) {
    write_product(path, [](OutputFile& file) { file.write("struve-done 1\n"); });
  }

  [[nodiscard]] std::string path_of(Index block, std::string_view suffix) const {
    return fmt::format("steps/{}.{}", plan_.name_of(block), suffix);
  }

  /// A cycle reads one file and writes the other, so that any of its steps can be repeated.
  [[nodiscard]] std::string state_path(Index block, int cycle) const {
    return path_of(block, fmt::format("state-{}", cycle % 2));
  }

  [[nodiscard]] BlockState state_before(Index block) const {
    return cycle_.is_first() ? BlockState() : read_state(state_path(block, cycle_.number - 1));
  }

  [[nodiscard]] std::vector<Findings> findings() const {
    std::vector<Findings> all;
    for (Index block = 0; block < plan_.tree.leaf_count; ++block) {
      if (all.emplace_back(read_findings(state_path(block, cycle_.number))).cycle != cycle_.number)
        refuse_stale(path_of(block, "results"));
    }
    return all;
  }

  /// The split has told the warnings of the input, and a block alone would give false ones.
  [[nodiscard]] Network read_block(Index block) const {
    ReadOptions options = read_options(arguments_);
    options.on_warning = {};
    return read_network({plan_.name_of(block) + ".snet"}, options);
  }

  [[nodiscard]] std::vector<Buffer> parts_of(Index join) const {
    std::vector<std::string> paths;
    for (const Index child : plan_.tree.children(join)) paths.push_back(plan_.name_of(child) + ".buffer");
    std::vector<Buffer> parts = read_buffers(paths, options_.factor);
    for (const Buffer& part : parts) {
      if (part.cycle != cycle_.number) refuse_stale(part.name);
    }
    return parts;
  }

  [[nodiscard]] JunctionValues values_for(Index block, const std::string& identity) const {
    std::optional<JunctionValues> values = read_solution(path_of(block, "solution"), std::nullopt, options_.factor);
    if (!values || values->part.identity != identity) refuse_stale(plan_.name_of(block) + ".buffer");
    return std::move(*values);
  }

  void save(Index block, Buffer buffer) const {
    buffer.cycle = cycle_.number;
    write_product(plan_.name_of(block) + ".buffer", [&](OutputFile& file) { write_buffer(buffer, file, "."); });
  }

  BlockPlan plan_;
  const Arguments& arguments_;
  AdjustOptions options_;
  CycleFile file_;
  const Cycle& cycle_;
};

Exit run_step(const Arguments& given) {
  given.expect_inputs(1, 2);
  BlockPlan plan = read_plan(kPlanFile);
  Arguments arguments = given;
  arguments.values.merge(StepOptions(plan.options));
  const std::string name = arguments.inputs[0];
  if (name == "prepare") {
    prepare_steps(plan, arguments);
    return Exit::success;
  }
  const CycleSteps steps(std::move(plan), arguments);
  if (name == "gather") return steps.gather();
  if (name == "reduce") {
    steps.reduce(steps.subject(true));
  } else if (name == "join") {
    steps.join(steps.subject(false));
  } else if (name == "solve") {
    steps.solve(steps.subject(false));
  } else if (name == "back-solve") {
    steps.back_solve(steps.subject(true));
  } else if (name == "review") {
    steps.review();
  } else {
    throw InputError(fmt::format("there is no step {}; see struve step --help", quote(name)));
  }
  return Exit::success;
}

}  // namespace

Options step_options() {
  return Options{{"free", "", "fill a datum defect by least change of all stations"},
                 {"reject-outliers", "", "remove blunders, with a cycle for each round"},
                 {"variance-components", "", "estimate a factor on the sigmas of each type or group"},
                 {"iterations", "N", "the most cycles in a row; default: 30"},
                 {"control-limit", "LIMIT", "for the control relations; default: 0.001"}} +
         query_options() + result_options() + solver_options();
}

Command step_command() {
  return {"step",
          "prepare|reduce|join|solve|back-solve|review|gather [BLOCK.snet|JOIN]",
          "Run one step of the Makefile that split wrote, in its folder.",
          "struve step reduce block-1.snet",
          step_options(),
          run_step};
}

}  // namespace struve::cli
