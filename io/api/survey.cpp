#include <fmt/format.h>

#include "io/api/conversion.hpp"
#include "io/api/finished_run.hpp"
#include "io/api/table_columns.hpp"
#include "support/parallel.hpp"
#include "version.hpp"

namespace struve {
namespace {

std::string as_word(std::string_view id) {
  if (id.find_first_of("\n\r") != std::string_view::npos) throw InputError("an id has a line break in it");
  std::string word = "\"";
  for (const char letter : id) word.append(letter == '"' ? 2 : 1, letter);
  return word + '"';
}

/// An exponent keeps the reader from asking whether 1.234 might group thousands.
std::string as_number(double value) { return fmt::format("{:.17e}", value); }

/// The command line that the settings stand for.
cli::Arguments arguments_of(const Settings& settings) {
  static const cli::Options options = cli::adjustment_options() + cli::common_options();
  const Resources& resources = settings.resources;
  std::vector<std::string> words = settings.options;
  const auto flag = [&](std::string_view name, bool given) {
    if (given) words.push_back(fmt::format("--{}", name));
  };
  const auto option = [&](std::string_view name, std::string_view value) {
    if (!value.empty()) words.push_back(fmt::format("--{}={}", name, value));
  };
  if (resources.solver != "auto") option("solver", resources.solver);
  if (resources.memory > 0) option("memory", std::to_string(resources.memory));
  option("scratch", resources.scratch);
  flag("free", settings.free);
  if (settings.a_priori) option("sigma-scale", *settings.a_priori ? "a-priori" : "a-posteriori");
  flag("reject-outliers", settings.reject_outliers);
  flag("variance-components", settings.variance_components);
  flag("design", settings.design);
  flag("verify", settings.verify);
  if (settings.blocks > 0) option("blocks", std::to_string(settings.blocks));
  option("frame", settings.frame);
  option("epoch", settings.epoch);
  option("plate", settings.plate);
  option("discontinuities", settings.discontinuities);
  for (const std::string& path : settings.geoids) option("geoid", path);
  option("crs", settings.crs);
  flag("unconstrain", settings.unconstrain);

  cli::Arguments arguments("adjust", options, words);
  arguments.expect_inputs(0, 0);
  if (arguments.has("help")) throw InputError("only the program has --help");

  arguments.progress = resources.progress;
  arguments.on_warning = settings.on_warning;
  return arguments;
}

}  // namespace

std::string_view version() { return kVersion; }

void Survey::add_file(std::string path) { paths_.push_back(std::move(path)); }

void Survey::add_text(std::string text) { texts_.push_back(std::move(text)); }

void Survey::add_table(const std::vector<TableColumn>& columns) {
  tables_.push_back(std::make_shared<const std::string>(csv_of(columns)));
}

void Survey::set_ellipsoid(std::string_view name) { lines_ += fmt::format("surface ellipsoid {}\n", as_word(name)); }

void Survey::add_station(std::string_view id, const Coordinates& position, bool fixed) {
  lines_ += "station " + as_word(id);
  for (const auto& [axis, value] : {std::pair("north", position.north), {"east", position.east}, {"up", position.up}}) {
    if (!std::isnan(value)) lines_ += fmt::format(" {}={}", axis, as_number(value));
  }
  lines_ += fixed ? " fixed\n" : "\n";
}

void Survey::add_observation(std::string_view type, std::string_view from, std::string_view to, double value,
                             double sigma) {
  const std::optional<Kind> kind = kind_named(type);
  if (!kind || model_of(*kind).stations != 2 || kind == Kind::direction)
    throw InputError(fmt::format("{} is no observation between two stations", type));
  lines_ += fmt::format("{} {} {} {} {}\n", type, as_word(from), as_word(to), as_number(value), as_number(sigma));
}

void Survey::add_directions(std::string_view at, const std::vector<Pointing>& series) {
  std::string block = fmt::format("directions {}\n", as_word(at));
  for (const auto& [target, direction, sigma] : series)
    block += fmt::format("{} {} {}\n", as_word(target), as_number(direction), as_number(sigma));
  lines_ += block + "end\n";
}

void Survey::add_vector(std::string_view from, std::string_view to, const std::array<double, 3>& vector,
                        const std::array<double, 6>& covariance) {
  lines_ += fmt::format("vector {} {} {:.17e} {:.17e}\n", as_word(from), as_word(to), fmt::join(vector, " "),
                        fmt::join(covariance, " "));
}

Results Survey::adjust(const Settings& settings) const {
  const cli::Arguments arguments = arguments_of(settings);
  apply_resources(settings.resources);
  if (arguments.has("memory")) restart_peak_memory();
  if (const auto threads = arguments.integer("threads", 0, 1024)) set_thread_count(*threads);
  const std::filesystem::path directory = arguments.text("out", "");
  AdjustOptions options = cli::adjust_options(arguments, arguments.has("out") ? directory : ".");
  if (settings.tolerance) options.tolerance = settings.tolerance;
  const std::string network_path = arguments.text("save-network", "");
  cli::NamedFiles named = cli::files_of(arguments);
  named.inputs.insert(named.inputs.end(), paths_.begin(), paths_.end());
  OutputFiles trial(std::move(named.inputs), named.outputs);
  if (!directory.empty()) check_result_directory(trial, directory, arguments.values);
  if (!network_path.empty()) trial.check(network_path);

  std::vector<Input> inputs;
  std::ranges::transform(paths_, std::back_inserter(inputs), Input::file);
  for (int number = 0; const std::string& text : texts_)
    inputs.push_back(Input::text(fmt::format("text-{}", ++number), text));
  for (int number = 0; const auto& table : tables_) inputs.push_back({fmt::format("table-{}", ++number), table});
  if (!lines_.empty()) inputs.push_back(Input::text("survey", "struve-network 1\nangles deg\n" + lines_));
  Network network = read_network(inputs, cli::read_options(arguments));
  cli::Queries queries(arguments, network);
  Adjustment adjustment = queries.adjust(std::move(network), std::move(options), arguments.clock);
  auto run = std::make_shared<FinishedRun>(std::move(adjustment), arguments, std::move(queries));
  if (!directory.empty() || !network_path.empty()) run->write(directory, network_path);
  return Results(std::move(run));
}

}  // namespace struve
