#include "io/options/settings.hpp"

#include <fmt/core.h>

#include "io/geodesy/epoch.hpp"
#include "io/text/numbers.hpp"
#include "io/text/words.hpp"
#include "struve/errors.hpp"

namespace struve::cli {
namespace {

/// The options by which the user names an output file.
constexpr std::array<std::string_view, 4> kOutputOptions{"out", "buffer", "normals", "save-network"};

Source source_of(const Input& input) {
  ByteReader bytes(input);
  for (std::vector<char> piece(1 << 16); bytes.read(piece) > 0;) {
  }
  return {input.name, bytes.checksum()};
}

std::optional<Count> memory_of(const Arguments& arguments) {
  return arguments.has("memory") ? std::optional(parse_bytes(arguments.text("memory"))) : std::nullopt;
}

}  // namespace

Options common_options() {
  return {{"threads", "N", "how many threads to use; default: one for each core"},
          {"options", "FILE", "read options from lines of NAME = VALUE; the command line wins"},
          {"quiet", "", "no progress, summary or warnings on the terminal"},
          {"help", "", "show this help"}};
}

Options reading_options() {
  return {{"geoid", "FILE", "a geoid grid (GTX, GeoTIFF, NTv2), or a DynAdjust .geo file", true},
          {"frame", "NAME", "transform positions and vectors into this frame, or EPSG:n"},
          {"epoch", "TIME", "move them to this date or year, by velocities or with their plate"},
          {"plate", "NAME", "the plate of stations that have no velocity, such as EURA"},
          {"discontinuities", "FILE", "split stations at the breaks in this SINEX file"},
          {"unconstrain", "", "remove the a priori constraints of SINEX solutions"},
          {"crs", "EPSG:n", "the map projection of station tables and of the results"},
          {"refraction", "K", "the coefficient for zenith angles that name none, or estimate"},
          {"curvature", "", "allow for the earth's curvature in zenith angles on the plane"},
          {"coordinates", "FILE", "take approximate coordinates from a table, such as stations.csv"},
          {"encoding", "NAME", "the code page of inputs that do not show theirs"},
          {"angles", "gon|deg|dms|packed|hp", "the angle unit of inputs that do not give theirs"},
          {"columns", "NAME,...", "the columns of tables that have no header"},
          {"ellipsoid", "NAME", "the ellipsoid of tables with latitudes and longitudes"},
          {"gnss-scale", "FACTOR", "multiply the covariances of GNSS vectors"},
          {"gnss-horizontal", "FACTOR", "multiply their horizontal sigmas"},
          {"gnss-vertical", "FACTOR", "multiply their vertical sigmas"},
          {"gnss-components", "", "estimate those two factors"},
          {"gnss-centring", "METRES", "add a centring error at each end of them"},
          {"gnss-constant", "METRES", "add an error of this much ..."},
          {"gnss-ppm", "PPM", "... plus this share of their length"}};
}

Options memory_options() {
  return {{"memory", "SIZE", "bound the peak resident size, as in 1.5G; default: what is available"},
          {"scratch", "DIR", "where scratch files go; default: beside the results"}};
}

Options solver_options() {
  return Options{{"solver", "auto|cholmod|multifrontal|out-of-core|dense", "auto takes the fastest that fits"}} +
         memory_options() + Options{{"ordering", "auto|geometric|metis", "how to find the separators"}};
}

Options result_options() {
  return {{"sigma-scale", "a-posteriori|a-priori", "default: what the input asks for, else a posteriori"},
          {"confidence", "P", "of all tests; default: the input's, else 0.95"},
          {"geojson", "", "also write stations, ellipses and observations as GeoJSON"}};
}

ReadOptions read_options(const Arguments& arguments) {
  ReadOptions options{.encoding = arguments.text("encoding", ""),
                      .ellipsoid = arguments.text("ellipsoid", ""),
                      .columns = arguments.text("columns", ""),
                      .memory = memory_of(arguments),
                      .scratch = {.chosen = arguments.text("scratch", ""), .hint = arguments.text("out", ".")},
                      .progress = arguments.progress,
                      .on_warning = arguments.on_warning};
  if (arguments.has("angles")) options.angles = parse_angle_unit(arguments.text("angles"));
  for (const std::string& path : arguments.all("geoid")) options.geoids.push_back(Input::file(path));
  if (arguments.has("coordinates")) options.coordinates = arguments.file(arguments.text("coordinates"));
  options.frame = arguments.text("frame", "");
  if (arguments.has("epoch")) options.epoch = parse_epoch(arguments.text("epoch"));
  options.plate = arguments.text("plate", "");
  if (arguments.has("discontinuities")) options.discontinuities = Input::file(arguments.text("discontinuities"));
  options.crs = arguments.text("crs", "");
  options.unconstrain = arguments.has("unconstrain");
  options.estimate_refraction = arguments.text("refraction", "") == "estimate";
  if (!options.estimate_refraction) options.refraction = arguments.number("refraction", -100, 100);
  options.curvature = arguments.has("curvature");
  options.gnss_horizontal = arguments.number("gnss-horizontal", 1e-6, 1e6).value_or(1);
  options.gnss_vertical = arguments.number("gnss-vertical", 1e-6, 1e6).value_or(1);
  options.gnss_components = arguments.has("gnss-components");
  options.gnss = {
      arguments.number("gnss-scale", 1e-12, 1e12).value_or(1), arguments.number("gnss-centring", 0, 1e3).value_or(0),
      arguments.number("gnss-constant", 0, 1e3).value_or(0), arguments.number("gnss-ppm", 0, 1e4).value_or(0)};
  return options;
}

Network read_inputs(const Arguments& arguments) {
  arguments.expect_inputs(1);
  return read_network(arguments.inputs, read_options(arguments));
}

AdjustOptions adjust_options(const Arguments& arguments, const std::filesystem::path& output) {
  AdjustOptions options;
  options.factor = {.memory = memory_of(arguments),
                    .scratch = {.chosen = arguments.text("scratch", ""), .hint = output},
                    .progress = arguments.progress};
  if (arguments.has("solver")) options.factor.solver = static_cast<Solver>(arguments.choice("solver"));
  if (arguments.has("ordering")) options.ordering = static_cast<Ordering>(arguments.choice("ordering"));
  if (arguments.has("sigma-scale")) options.a_priori = arguments.text("sigma-scale") == "a-priori";
  options.tolerance = arguments.text("tolerance", "") == "none" ? INFINITY : arguments.number("tolerance", 1e-9, 1e9);
  options.confidence = arguments.number("confidence", 0.5, 0.999999);
  options.iteration_limit = arguments.integer("iterations", 1, 10000).value_or(options.iteration_limit);
  options.control_limit = arguments.number("control-limit", 0, 1e9).value_or(options.control_limit);
  options.blocks = arguments.integer("blocks", 1, 100000).value_or(0);
  options.free = arguments.has("free");
  options.reject_outliers = arguments.has("reject-outliers");
  options.variance_components = arguments.has("variance-components");
  options.test_control = arguments.has("test-control");
  options.design = arguments.has("design");
  options.verify = arguments.has("verify");
  options.on_warning = arguments.on_warning;
  return options;
}

NamedFiles files_of(const Arguments& arguments) {
  NamedFiles files{.inputs = arguments.inputs};
  for (const Option& option : arguments.options()) {
    const bool is_path = option.value.find("FILE") != std::string_view::npos || option.value == "GRID";
    const bool is_output = std::ranges::count(kOutputOptions, option.name) > 0;
    for (const std::string& value : arguments.all(std::string(option.name))) {
      if (is_path && !value.empty()) (is_output ? files.outputs : files.inputs).push_back(value);
      if (!is_output && value.starts_with('@')) files.inputs.push_back(value.substr(1));
    }
  }
  return files;
}

RunRecord record_of(const Arguments& arguments) {
  RunRecord record{.command = arguments.command,
                   .options = arguments.values,
                   .clock = arguments.clock,
                   .geojson = arguments.has("geojson")};
  for (const std::string& path : arguments.all("coordinates"))
    record.other_inputs.push_back(source_of(arguments.file(path)));
  return record;
}

Index station_named(const Network& network, std::string_view name, std::string_view option) {
  const Index station = network.station_names.find(trim(name));
  if (station == kNone) throw InputError(fmt::format("--{}: the network has no station {}", option, quote(name)));
  return station;
}

}  // namespace struve::cli
