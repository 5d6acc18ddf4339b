#include <fmt/format.h>

#include <charconv>

#include "io/cli/publish.hpp"
#include "io/cli/steps.hpp"
#include "io/cli/terminal.hpp"
#include "io/formats/blocks/block_files.hpp"
#include "io/formats/snet/writer.hpp"
#include "io/options/settings.hpp"
#include "struve/errors.hpp"
#include "support/resources.hpp"

namespace struve::cli {
namespace {

/// This program's path, if make and the shell both take it as one plain word.
std::string own_path() {
  std::error_code unknown;
  const std::string path = std::filesystem::read_symlink("/proc/self/exe", unknown);
  const auto is_plain = [](unsigned char letter) {
    return std::isalnum(letter) != 0 ||
           std::string_view("/._-+").find(static_cast<char>(letter)) != std::string_view::npos;
  };
  return !path.empty() && std::ranges::all_of(path, is_plain) ? path : "struve";
}

constexpr std::string_view kMakefileHead =
    R"(# make -j   reduces, joins and solves back, in cycles until the network has converged, and writes results/.
# After an edit or a crash it redoes only what is out of date.
#
# OPTIONS go to the steps that they concern: OPTIONS='--free --reject-outliers --memory 2G'.
# RUN goes before each step. RUN=srun asks Slurm for one task, with the mebibytes that the step was forecast to need.
STRUVE = {}
SLURM = $(if $(filter srun,$(notdir $(firstword $(RUN)))),--ntasks=1 --nodes=1 $(if $(filter --mem%,$(RUN)),,--mem=$1M))
STEP = $(strip $(RUN) $(SLURM) $(STRUVE) step $2 $(OPTIONS) $(JOIN))
DRY_RUN = $(findstring n,$(firstword -$(MAKEFLAGS)))

MAKEFLAGS += --no-print-directory --no-builtin-rules
.PHONY: all again
# A review that wants another cycle removes the buffers. The last one leaves steps/reviewed.
all:
	@$(STRUVE) step prepare $(OPTIONS) $(JOIN)
	@until test -e steps/reviewed; do $(MAKE) steps/reviewed || exit; test -z '$(DRY_RUN)' || break; done
	@$(MAKE) steps/gathered
again: all

steps/gathered: steps/reviewed
	$(call STEP,{},gather)

steps/reviewed: {}
	$(call STEP,{},review)

# A rule whose targets end in % makes all of them at once.
)";

/// It holds no text from the input: files are named by number.
std::string makefile_for(const BlockPlan& plan, std::span<const Count> memory, Count gathering) {
  constexpr Count kReview = 200 * kMebibyte;
  const auto mebibytes = [](Count bytes) { return divide_up(bytes, kMebibyte); };
  std::vector<std::string> results;
  std::string rules;
  for (Index block = 0; block < size_of(plan.tree.blocks); ++block) {
    const std::string name = plan.name_of(block);
    const auto add_rule = [&](const std::string& targets, const std::string& sources, const std::string& step) {
      rules += fmt::format("{}: {}\n\t$(call STEP,{},{})\n", targets, sources, mebibytes(memory[block]), step);
    };
    if (block < plan.tree.leaf_count) {
      add_rule(name + ".buffer", name + ".snet", fmt::format("reduce {}.snet", name));
      add_rule(results.emplace_back(fmt::format("steps/{}.results", name)), fmt::format("steps/{}.solution", name),
               fmt::format("back-solve {}.snet", name));
      continue;
    }
    std::vector<std::string> buffers;
    std::vector<std::string> solutions;
    for (const Index child : plan.tree.children(block)) {
      buffers.push_back(plan.name_of(child) + ".buffer");
      solutions.push_back(fmt::format("steps/{}.solutio%", plan.name_of(child)));
    }
    if (plan.tree.blocks[block].parent != kNone) {
      add_rule(name + ".buffer", fmt::format("{}", fmt::join(buffers, " ")), "join " + name);
      buffers.push_back(fmt::format("steps/{}.solution", name));
    }
    add_rule(fmt::format("{}", fmt::join(solutions, " ")), fmt::format("{}", fmt::join(buffers, " ")), "solve " + name);
  }
  for (Index join = plan.tree.leaf_count; join + 1 < size_of(plan.tree.blocks); ++join)
    rules += fmt::format("steps/reviewed: steps/{}.solution\n", plan.name_of(join));
  return fmt::format(kMakefileHead, own_path(), mebibytes(gathering), fmt::join(results, " "), mebibytes(kReview)) +
         rules;
}

/// The test for PREFIX, a number, SUFFIX.
std::function<bool(std::string_view)> numbered(std::string_view prefix, std::string_view suffix) {
  return [=](std::string_view name) {
    Index number = 0;
    if (name.starts_with(prefix)) std::from_chars(name.data() + prefix.size(), name.data() + name.size(), number);
    return number > 0 && name == fmt::format("{}{}{}", prefix, number, suffix);
  };
}

/// All that an earlier split wrote, and its results; also as release 1.0 laid them out.
void supersede_earlier_split(const std::filesystem::path& directory, OutputFiles& files) {
  for (const char* name : {"Makefile", kPlanFile, kWholeFile, kOrderFile}) files.supersede(directory / name);
  files.supersede(directory, numbered("block-", ".snet"));
  files.supersede(directory / "start", numbered("block-", ".csv"));
  std::vector<std::filesystem::path> folders{directory / kResultsFolder, directory / "junctions"};
  std::error_code absent;
  for (const auto& entry : std::filesystem::directory_iterator(directory / kResultsFolder, absent)) {
    if (numbered("block-", "")(entry.path().filename().native())) folders.push_back(entry.path());
  }
  for (const std::filesystem::path& folder : folders) {
    if (std::filesystem::is_directory(folder, absent)) check_result_directory(files, folder);
  }
}

/// Whether the buffers of an earlier split are worth keeping. Those of blocks that changed go at the next `make`.
bool is_mostly_same(const BlockPlan& plan, const std::optional<BlockPlan>& earlier) {
  if (!earlier ||
      !std::ranges::equal(plan.tree.blocks, earlier->tree.blocks, {}, &BlockTree::Block::parent,
                          &BlockTree::Block::parent) ||
      plan.tree.leaf_count != earlier->tree.leaf_count || plan.freedom != earlier->freedom ||
      plan.estimated_classes != earlier->estimated_classes || plan.confidence != earlier->confidence) {
    return false;
  }
  Index same = 0;
  for (Index block = 0; block < plan.tree.leaf_count; ++block)
    same += plan.identities[block] == earlier->identities[block] ? 1 : 0;
  return 2 * same >= plan.tree.leaf_count;
}

std::optional<BlockPlan> earlier_plan(const std::filesystem::path& directory) {
  try {
    return read_plan(directory / kPlanFile);
  } catch (const InputError&) {
    return std::nullopt;
  }
}

BlockPlan plan_of(const Job& job, const Split& split, const Arguments& arguments, std::optional<Index> levels) {
  // Joins of four keep the chain of steps short, and the matrices on the way few.
  const Index usual = std::max(1, static_cast<Index>(std::lround(std::log2(split.block_count()) / 2 - 0.01)));
  const Network& network = job.network;
  BlockPlan plan{.tree = BlockTree::balanced(split.block_count(), levels.value_or(usual)),
                 .freedom = split.freedom(),
                 .has_datum = std::ranges::any_of(network.stations, &Station::datum),
                 .confidence = network.wishes.confidence.value_or(0.95)};
  for (const Option& option : step_options()) {
    const std::string name(option.name);
    // The split's own budget need not suit a block.
    if (!arguments.has(name) || name == "memory" || name == "scratch") continue;
    for (std::string& value : plan.options[name] = arguments.all(name)) {
      if (name == "sinex" && value.starts_with('@')) value = '@' + std::filesystem::absolute(value.substr(1)).string();
    }
  }
  for (const std::string& group : network.wishes.variance_groups) plan.estimated_classes.push_back("group " + group);
  for (const Index own : {kHorizontalClass, kVerticalClass}) {
    if (network.wishes.gnss_components) plan.estimated_classes.push_back(class_key(network, own));
  }
  return plan;
}

void write_whole(const Job& job, const Split& split, const std::filesystem::path& directory, OutputFiles& files) {
  write_snet(job.network, files.create(directory / kWholeFile));
  const LargeVector<StationFate>& fate = split.selection().fate;
  const Provenance provenance{job.network.sources, job.network.operations, job.recorder.warnings,
                              job.stations_where([&](Index station) { return fate[station].cancelled; }),
                              job.stations_where([&](Index station) { return fate[station].unplaced; })};
  const auto order_of = [&](Index block) {
    BlockOrder order;
    split.for_observations(block, [&](Index index, const Observation& own) {
      order.numbers.push_back(index);
      order.lines.push_back(own.line);
    });
    return order;
  };
  write_order(provenance, split.block_count(), order_of, files.create(directory / kOrderFile));
}

Count gathering_bytes(const Network& network) {
  return 200 * kMebibyte + 450 * std::ssize(network.stations) + 100 * std::ssize(network.observations) +
         200 * std::ssize(network.details) + 24 * std::ssize(network.correlations);
}

Exit run_split(const Arguments& arguments) {
  if (arguments.has("blocks") == arguments.has("polygons"))
    throw InputError("split needs either --blocks N or --polygons FILE");
  const std::filesystem::path directory = arguments.text("out");
  const std::optional<Index> levels = arguments.integer("levels", 1, 16);
  AdjustOptions options = adjust_options(arguments, directory);
  options.free = false;  // the blocks are the same with any datum
  OutputFiles files = output_files(arguments);
  files.check(directory / "Makefile");
  supersede_earlier_split(directory, files);
  const std::optional<BlockPlan> earlier = earlier_plan(directory);

  const Inputs inputs(read_inputs(arguments), options);
  const Job job = inputs.job();
  for (const Source& source : job.network.sources) files.protect(source.name);
  const Split split = options.blocks > 0
                          ? Split(job, options.blocks)
                          : Split(job, read_polygons(arguments.text("polygons"), job.network.ellipsoid.has_value()));
  BlockPlan plan = plan_of(job, split, arguments, levels);
  const auto path_of = [&](Index block) { return directory / (plan.name_of(block) + ".snet"); };
  for (Index block = 0; block < split.block_count(); ++block)
    write_snet(split.block(block), files.create(path_of(block)));
  write_whole(job, split, directory, files);
  files.commit(true);

  // The plan has the checksums of those files. Until it is there, the folder has no Makefile.
  for (Index block = 0; block < split.block_count(); ++block)
    plan.identities.push_back(identity_of_file(path_of(block)));
  plan.whole_identity = identity_of_file(directory / kWholeFile);
  if (std::error_code not_empty;
      std::filesystem::is_directory(std::filesystem::symlink_status(directory / kResultsFolder)))
    std::filesystem::remove(directory / kResultsFolder, not_empty);
  if (!is_mostly_same(plan, earlier)) remove_products(directory, true);
  const std::vector<Count> memory = split.forecast_memory(plan.tree);
  write_plan(plan, files.create(directory / kPlanFile));
  files.create(directory / "Makefile").write(makefile_for(plan, memory, gathering_bytes(job.network)));
  files.commit();

  job.warn_of("cannot be determined, so their observations are marked as ignored",
              job.stations_where([&](Index station) { return split.selection().fate[station].is_left_out(); }));
  warn(job.recorder.warnings);
  say(fmt::format("Wrote {} with {} to {}; run make -j there\nThe largest step needs about {}, and the gathering {}\n",
                  counted(split.block_count(), "block"), counted(split.junction_count(), "junction station"),
                  directory.string(), format_bytes(std::ranges::max(memory)),
                  format_bytes(gathering_bytes(job.network))));
  return Exit::success;
}

}  // namespace

Command split_command() {
  return {"split",
          "INPUT... (--blocks N | --polygons FILE) --out DIR",
          "Divide a network into Helmert blocks, with a Makefile that adjusts them.",
          "struve split network.snet --blocks 8 --levels 2 --out blocks && make -j -C blocks",
          Options{{"out", "DIR", "for block-1.snet, block-2.snet, ... and the Makefile"},
                  {"blocks", "N", "find this many blocks by nested dissection"},
                  {"polygons", "FILE", "make a block of each polygon in a GeoJSON file"},
                  {"levels", "N", "join the blocks in this many steps; default: so that a join has about four parts"},
                  {"tolerance", "METRES", "only none has a meaning here: blocks know no tolerance"}} +
              step_options() + reading_options(),
          run_split};
}

}  // namespace struve::cli
