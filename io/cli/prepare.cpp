// What keeps the folder of a Makefile from going stale.

#include <fmt/core.h>

#include <fstream>

#include "io/cli/steps.hpp"
#include "io/options/queries.hpp"
#include "io/options/settings.hpp"
#include "io/results/results.hpp"
#include "struve/errors.hpp"

namespace struve::cli {
namespace {

void remove_product(const std::filesystem::path& path) {
  if (is_product(path)) std::filesystem::remove(path);
}

/// Those in a folder whose names begin with "block-" or "join-" and a number, and end in one of the ways.
void remove_numbered(const std::filesystem::path& folder, std::initializer_list<std::string_view> endings) {
  std::error_code absent;
  for (const auto& entry : std::filesystem::directory_iterator(folder, absent)) {
    const std::string name = entry.path().filename();
    if (!name.starts_with("block-") && !name.starts_with("join-")) continue;
    const std::size_t end = name.find_first_not_of("0123456789", name.find('-') + 1);
    if (end != std::string::npos && std::ranges::count(endings, std::string_view(name).substr(end)) > 0)
      remove_product(entry.path());
  }
}

/// What comes down from the last join.
void remove_solutions(const std::filesystem::path& folder) {
  for (const char* name : {kGatheredFile, kVerdictFile, kKeptFile}) remove_product(folder / name);
  remove_numbered(folder / "steps", {".results", ".solution"});
}

/// Unlike make, this also notices a file that has become older.
std::string stamp_of_block(const std::string& path) {
  std::error_code absent;
  const auto size = std::filesystem::file_size(path, absent);
  if (absent) throw InputError(path + ": there is no such file, or it cannot be read");
  return fmt::format("{} {}", size, std::filesystem::last_write_time(path).time_since_epoch().count());
}

/// The options that change the results; a list of stations in a file counts with its contents.
StepOptions settings_of(const Arguments& arguments) {
  StepOptions settings = arguments.values;
  for (const char* name : {"memory", "scratch", "solver", "ordering", "threads", "quiet", "options"})
    settings.erase(name);
  for (const std::string& list : arguments.all("sinex")) {
    if (list.starts_with('@')) settings["sinex"].push_back(identity_of_file(list.substr(1)));
  }
  return settings;
}

/// Sets the cycle's holds and what it keeps outer. The whole network is read only if that may be needed.
void survey_whole(const BlockPlan& plan, const Arguments& arguments, Cycle& cycle) {
  cycle.freedom = plan.freedom;
  bool must_judge = false;
  for (Index block = 0; block < plan.tree.leaf_count && (cycle.free || plan.has_datum || !plan.freedom.holds.empty());
       ++block) {
    must_judge = must_judge || identity_of_file(plan.name_of(block) + ".snet") != plan.identities[block];
  }
  const bool has_queries =
      std::ranges::any_of(query_options(), [&](const Option& own) { return arguments.has(std::string(own.name)); });
  if (!must_judge && !has_queries) return;

  Network network = WholeNetwork(plan, arguments, false).network;
  const std::size_t own_pairs = network.pairs.size();
  std::vector<Unknown> subjects = Queries(arguments, network).subjects();
  for (const auto& [from, to] : std::span(network.pairs).subspan(own_pairs))
    subjects.insert(subjects.end(), {{from}, {to}});
  sort_distinct(subjects);
  for (const Unknown& subject : subjects) cycle.kept.push_back(NamedUnknown::of(network, subject));
  if (!must_judge) return;

  AdjustOptions options = adjust_options(arguments, "steps");
  options.free = false;  // as in the split
  const Inputs inputs(std::move(network), options);
  const Start start = prepare_start(inputs.job());
  cycle.freedom =
      judge_freedom(inputs.job(), start, Layout(inputs.job(), start.selection, start.census, start.estimate, false));
}

}  // namespace

std::string identity_of_file(const std::filesystem::path& path) {
  ByteReader bytes(Input::file(path));
  for (std::vector<char> piece(1 << 18); bytes.read(piece) > 0;) {
  }
  return bytes.checksum();
}

bool is_product(const std::filesystem::path& path) {
  constexpr std::string_view kBeginning = "struve-";
  std::string beginning(kBeginning.size(), '\0');
  std::ifstream file(path, std::ios::binary);
  const auto count = static_cast<std::size_t>(file.read(beginning.data(), std::ssize(beginning)).gcount());
  return file.is_open() && !file.bad() && kBeginning.starts_with(beginning.substr(0, count));
}

void remove_products(const std::filesystem::path& folder, bool of_all_cycles) {
  if (of_all_cycles) remove_product(folder / kCycleFile);
  remove_solutions(folder);
  remove_numbered(folder, {".buffer"});
  if (of_all_cycles) remove_numbered(folder / "steps", {".state-0", ".state-1"});
}

void write_product(const std::string& path, const std::function<void(OutputFile&)>& write) {
  if (std::filesystem::exists(path) && !is_product(path))
    throw InputError(path + " is not from an earlier struve run, and this step would replace it; move it");
  OutputFiles files({}, {path});
  write(files.create(path));
  files.commit();
}

WholeNetwork::WholeNetwork(const BlockPlan& plan, const Arguments& arguments, bool with_lines) : order(kOrderFile) {
  ReadOptions options = read_options(arguments);
  options.on_warning = {};
  network = read_network({kWholeFile}, options);
  if (identity_of(network) != plan.whole_identity)
    throw InputError(fmt::format("{} has changed since the split; edit the blocks, or split again", kWholeFile));
  const Provenance& provenance = order.provenance;
  network.sources = provenance.sources;
  network.operations = provenance.operations;
  network.warnings = provenance.warnings;
  std::vector<bool> left_out(network.stations.size());
  for (const std::vector<Index>* stations : {&provenance.cancelled, &provenance.unplaced}) {
    for (const Index station : *stations) left_out.at(station) = true;
  }
  LargeVector<std::uint32_t> lines(with_lines ? network.observations.size() : 0);
  OrderReader ahead(kOrderFile);
  for (Index block = 0; block < plan.tree.leaf_count; ++block) {
    const BlockOrder own = ahead.next();
    for (std::size_t index = 0; index < own.numbers.size(); ++index) {
      if (own.numbers[index] < 0 || own.numbers[index] >= size_of(network.observations))
        throw InputError(fmt::format("{} is not that of {}; split again", kOrderFile, kWholeFile));
      if (own.numbers[index] < size_of(lines)) lines[own.numbers[index]] = own.lines[index];
    }
    const std::string path = plan.name_of(block) + ".snet";
    if (identities.emplace_back(identity_of_file(path)) == plan.identities[block]) continue;
    edited_[block] = merge_edited_block(network, read_network({path}, options), own.numbers, left_out);
  }
  for (Index index = 0; index < size_of(lines); ++index) network.observations[index].line = lines[index];
  network.observations.seal();
}

std::vector<Index> WholeNetwork::next_numbers() {
  const BlockOrder own = order.next();
  const auto edited = edited_.find(next_++);
  return edited != edited_.end() ? edited->second : std::vector(own.numbers.begin(), own.numbers.end());
}

void prepare_steps(const BlockPlan& plan, const Arguments& arguments) {
  const AdjustOptions options = adjust_options(arguments, "steps");
  CycleFile now{.cycle = {.free = options.free,
                          .rejects = options.reject_outliers,
                          .estimates_all_classes = options.variance_components,
                          .estimated_classes = plan.estimated_classes,
                          .confidence = options.confidence.value_or(plan.confidence),
                          .limit = options.iteration_limit},
                .settings = settings_of(arguments)};
  for (Index block = 0; block < plan.tree.leaf_count; ++block)
    now.stamps.push_back(stamp_of_block(plan.name_of(block) + ".snet"));
  const CycleFile before = std::filesystem::exists(kCycleFile) ? read_cycle(kCycleFile) : CycleFile();
  OutputFiles results;
  check_result_directory(results, kResultsFolder, arguments.values);
  if (before.stamps == now.stamps && before.settings == now.settings) {
    for (const char* name : {"summary.json", "stations.csv", "observations.csv", "report.txt", "report.html"}) {
      if (!std::filesystem::exists(std::filesystem::path(kResultsFolder) / name)) remove_product(kGatheredFile);
    }
    return;
  }
  remove_product(kGatheredFile);
  remove_product(kVerdictFile);
  results.commit();

  Cycle& cycle = now.cycle;
  survey_whole(plan, arguments, cycle);
  if (!cycle.free && !cycle.freedom.fault.empty()) throw UnsolvableError(cycle.freedom.fault);
  const auto method = [](const Cycle& own) {
    return std::tie(own.free, own.rejects, own.estimates_all_classes, own.estimated_classes, own.freedom.holds);
  };
  if (before.stamps.size() != now.stamps.size() || method(before.cycle) != method(cycle)) {
    remove_products(".", true);
  } else {
    cycle.number = before.cycle.number;
    cycle.rejections = before.cycle.rejections;
    cycle.sigma_factors = before.cycle.sigma_factors;
    if (cycle.kept != before.cycle.kept) remove_products(".", false);
    if (before.stamps != now.stamps) remove_solutions(".");
    for (Index block = 0; block < plan.tree.leaf_count; ++block) {
      for (Index own = block; before.stamps[block] != now.stamps[block] && own != kNone;
           own = plan.tree.blocks[own].parent) {
        remove_product(plan.name_of(own) + ".buffer");
      }
    }
  }
  write_product(kCycleFile, [&](OutputFile& file) { write_cycle(now, file); });
}

}  // namespace struve::cli
