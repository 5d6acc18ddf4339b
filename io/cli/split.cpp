#include <fmt/format.h>

#include <charconv>

#include "io/cli/publish.hpp"
#include "io/cli/terminal.hpp"
#include "io/formats/blocks/block_files.hpp"
#include "io/formats/snet/writer.hpp"
#include "io/options/settings.hpp"
#include "struve/errors.hpp"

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

/// It holds no text from the input: files are named by number.
std::string makefile_for(const BlockTree& tree) {
  std::vector<std::string> blocks;
  std::vector<std::string> buffers;
  std::string joins;
  for (Index block = 0; block < size_of(tree.blocks); ++block) {
    if (block < tree.leaf_count) {
      buffers.push_back(blocks.emplace_back(fmt::format("block-{}", block + 1)) + ".buffer");
      continue;
    }
    std::vector<std::string> parts;
    for (const Index child : tree.children(block)) parts.push_back(buffers[child]);
    const bool is_top = tree.blocks[block].parent == kNone;
    buffers.push_back(is_top ? "junctions/junctions.solution" : fmt::format("join-{}.buffer", block + 1));
    joins +=
        fmt::format("\n{}: {} Makefile\n\t$(RUN) $(STRUVE) join $(filter %.buffer,$^) {}\n", buffers.back(),
                    fmt::join(parts, " "), is_top ? "--out junctions $(JOIN) $(OPTIONS)" : "--buffer $@ $(OPTIONS)");
  }
  return fmt::format(
      R"(# make -j         reduces the blocks, joins them and solves back; only what has changed is redone
# make -j again   repeats the cycle from the adjusted coordinates
# RUN goes before each step (RUN=srun), OPTIONS after it (OPTIONS='--memory 2G'), and JOIN to the last join alone.

STRUVE = {}
BLOCKS = {}
START = $(addprefix --coordinates ,$(wildcard start/$*.csv))

.PHONY: all again
all: $(BLOCKS:%=results/%/summary.json)

again: all
	mkdir -p start
	for block in $(BLOCKS); do cp results/$$block/stations.csv start/$$block.csv; done
	$(MAKE) all

.SECONDEXPANSION:
$(BLOCKS:%=%.buffer): %.buffer: %.snet $$(wildcard start/$$*.csv)
	$(RUN) $(STRUVE) reduce $< $(START) --out $@ $(OPTIONS)
{}
$(BLOCKS:%=results/%/summary.json): results/%/summary.json: %.snet junctions/junctions.solution
	$(RUN) $(STRUVE) back-solve $< $(START) --junctions junctions --out results/$* $(OPTIONS)
)",
      own_path(), fmt::join(blocks, " "), joins);
}

/// The test for PREFIX, a number outside [first, last], SUFFIX.
std::function<bool(std::string_view)> numbered(std::string_view prefix, std::string_view suffix, Index first = 1,
                                               Index last = 0) {
  return [=](std::string_view name) {
    Index number = 0;
    if (name.starts_with(prefix)) std::from_chars(name.data() + prefix.size(), name.data() + name.size(), number);
    return number > 0 && (number < first || number > last) && name == fmt::format("{}{}{}", prefix, number, suffix);
  };
}

/// What make derived from an earlier division, and would not make again for this one.
void supersede_products(const std::filesystem::path& directory, const BlockTree& tree, OutputFiles& files) {
  files.supersede(directory, numbered("block-", ".buffer", 1, tree.leaf_count));
  files.supersede(directory, numbered("join-", ".buffer", tree.leaf_count + 1, size_of(tree.blocks) - 1));
  const auto is_stale = numbered("block-", "", 1, tree.leaf_count);
  std::error_code absent;
  for (const auto& entry : std::filesystem::directory_iterator(directory / "results", absent)) {
    if (entry.is_directory() && is_stale(entry.path().filename().native())) check_result_directory(files, entry.path());
  }
}

Exit run_split(const Arguments& arguments) {
  if (arguments.has("blocks") == arguments.has("polygons"))
    throw InputError("split needs either --blocks N or --polygons FILE");
  const std::filesystem::path directory = arguments.text("out");
  const Index levels = arguments.integer("levels", 1, 16).value_or(1);
  const AdjustOptions options = adjust_options(arguments, directory);
  OutputFiles files = output_files(arguments);
  OutputFile& makefile = files.create(directory / "Makefile");
  files.supersede(directory, numbered("block-", ".snet"));
  files.supersede(directory / "start", numbered("block-", ".csv"));
  const Inputs inputs(read_inputs(arguments), options);
  const Job job = inputs.job();
  for (const Source& source : job.network.sources) files.protect(source.name);
  const Split split = options.blocks > 0
                          ? Split(job, options.blocks)
                          : Split(job, read_polygons(arguments.text("polygons"), job.network.ellipsoid.has_value()));
  const auto path_of = [&](Index block) { return directory / fmt::format("block-{}.snet", block + 1); };
  for (Index block = 0; block < split.block_count(); ++block)
    write_snet(split.block(block), files.create(path_of(block)));
  const BlockTree tree = BlockTree::balanced(split.block_count(), levels);
  supersede_products(directory, tree, files);
  makefile.write(makefile_for(tree));
  files.commit(true);
  warn(job.recorder.warnings);
  say(fmt::format("Wrote {} with {} to {}; run make -j there\n", counted(split.block_count(), "block"),
                  counted(split.junction_count(), "junction station"), directory.string()));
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
                  {"levels", "N", "join the blocks in this many steps; default: 1"},
                  {"tolerance", "METRES", "only none has a meaning here: blocks reject nothing"}} +
              reading_options(),
          run_split};
}

}  // namespace struve::cli
