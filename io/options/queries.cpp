#include "io/options/queries.hpp"

#include <fmt/core.h>

#include <numeric>

#include "io/formats/snet/writer.hpp"
#include "io/results/sinex_writer.hpp"
#include "io/results/station_figures.hpp"
#include "io/results/tables.hpp"
#include "io/text/numbers.hpp"
#include "io/text/text_reader.hpp"
#include "io/text/words.hpp"
#include "struve/errors.hpp"
#include "support/resources.hpp"

namespace struve::cli {
namespace {

using Function = std::vector<Adjustment::Coefficient>;

/// NAME=COEFFICIENT, where NAME is a parameter or STATION.north, .east or .up.
Adjustment::Coefficient parse_term(const Network& network, std::string_view term) {
  const std::size_t equals = term.rfind('=');
  const std::string_view name = trim(term.substr(0, equals));
  const double value = equals == std::string_view::npos ? 1 : plain_number(trim(term.substr(equals + 1)));
  if (std::isnan(value)) throw InputError(fmt::format("--function: {} has no number as its coefficient", quote(term)));
  if (const Index parameter = network.parameter_names.find(name); parameter != kNone) {
    return {{.parameter = parameter}, value / network.unit_of(network.parameters[parameter])};
  }
  const std::size_t dot = name.rfind('.');
  const auto axis = static_cast<int>(std::ranges::find(kAxisNames, name.substr(dot + 1)) - kAxisNames.begin());
  if (dot == std::string_view::npos || axis == 3)
    throw InputError(fmt::format("--function: {} is neither a parameter nor STATION.north, .east or .up", quote(name)));
  return {{station_named(network, name.substr(0, dot), "function"), axis}, value};
}

/// ID,... or @FILE with an id a line, or `all`.
std::vector<Index> chosen_stations(const Network& network, const std::string& list, std::string_view option) {
  if (const Index station = network.station_names.find(list); station != kNone) return {station};
  std::vector<Index> stations;
  if (list == "all") {
    stations.resize(network.stations.size());
    std::iota(stations.begin(), stations.end(), 0);
  } else if (list.starts_with('@')) {
    TextReader text(Input::file(list.substr(1)), "");
    while (const auto line = text.read_line()) {
      const bool is_comment = trim(*line).starts_with('#') && network.station_names.find(trim(*line)) == kNone;
      if (!trim(*line).empty() && !is_comment) stations.push_back(station_named(network, *line, option));
    }
  } else {
    for (const std::string_view name : split(list, ",")) stations.push_back(station_named(network, name, option));
  }
  if (stations.empty()) throw InputError(fmt::format("--{} names no station", option));
  return stations;
}

std::vector<Index> sinex_stations(const Arguments& arguments, const Network& network) {
  std::vector<Index> stations;
  for (const std::string& list : arguments.all("sinex"))
    std::ranges::copy(chosen_stations(network, list, "sinex"), std::back_inserter(stations));
  return stations;
}

void write_matrices(const Adjustment& adjustment, std::span<const Index> stations,
                    const std::filesystem::path& directory, OutputFiles& files) {
  std::vector<Function> coordinates;
  std::vector<std::string> names;
  TextBuffer header;
  header << (adjustment.summary.converged ? "id" : kNotConverged);
  for (const Index station : stations) {
    const std::string_view name = adjustment.network().station_names[station];
    const Axes estimated = adjustment.errors(station).estimated;
    if (estimated == 0)
      throw InputError(
          fmt::format("--covariance: station {} is {}, so it has no error", name, name_of(adjustment.status(station))));
    for (int axis = 0; axis < 3; ++axis) {
      if (!has_axis(estimated, axis)) continue;
      coordinates.push_back({{{station, axis}}});
      (header << ',').cell(names.emplace_back(fmt::format("{}.{}", name, kAxisNames.at(axis))));
    }
  }
  const SquareMatrix covariance = adjustment.covariance(coordinates);
  for (const bool scaled : {false, true}) {
    const ResultTable table{
        scaled ? "correlation.csv" : "covariance.csv", std::string(header.view()), size_of(names),
        [&](Index row, Cells& cells) {
          cells.text(names[row]);
          for (Index column = 0; column < size_of(names); ++column) {
            cells.value(covariance(row, column) /
                        (scaled ? std::sqrt(covariance(row, row) * covariance(column, column)) : 1));
          }
        }};
    table.write_csv(files.create(directory / table.name));
  }
}

}  // namespace

Options query_options() {
  return {{"pair", "FROM,TO", "give the relative errors of two stations", true},
          {"covariance", "ID,...", "write the covariance and correlation matrices of these stations", true},
          kSinexOption,
          {"function", "TERMS", "give the error of a linear function, as in A.north=1,B.north=-1", true}};
}

Options adjustment_options() {
  return Options{{"out", "DIR", "where the results go; default: struve-results"},
                 {"free", "", "fill a datum defect by least change of all stations"},
                 {"tolerance", "METRES", "reject observations that misclose by more; none keeps all"},
                 {"reject-outliers", "", "remove blunders in rounds"},
                 {"variance-components", "", "estimate a factor on the sigmas of each type or group"},
                 {"test-control", "", "test the fixed stations against the free network"},
                 {"design", "", "errors and reliability from sigmas and approximate coordinates alone"},
                 {"verify", "", "check the result by an independent method"},
                 {"blocks", "N", "present the result as N Helmert blocks"},
                 {"iterations", "N", "the most iterations; default: 30"},
                 {"control-limit", "LIMIT", "for the control relations; default: 0.001"},
                 {"save-network", "FILE", "write the network with its adjusted coordinates as .snet"}} +
         query_options() + result_options() + solver_options() + reading_options();
}

void save_network(const Adjustment& adjustment, const Network& adjusted, OutputFile& file) {
  if (!adjustment.summary.converged) file.write("# These coordinates are from an adjustment that did not converge.\n");
  write_snet(adjusted, file);
}

void answer_sinex(const Arguments& arguments, Adjustment& adjustment, const std::filesystem::path& directory,
                  OutputFiles& files) {
  const std::vector<Index> stations = sinex_stations(arguments, adjustment.network());
  if (stations.empty()) return;
  check_sinex(adjustment.network(), size_of(stations));
  write_sinex(adjustment, stations, files.create(directory / kSinexName));
}

Queries::Queries(const Arguments& arguments, Network& network) : function_names_(arguments.all("function")) {
  if (arguments.has("save-network") && (!network.contributions.empty() || arguments.has("design"))) {
    throw InputError(
        "--save-network needs real observations alone: no --design, and no contributions, which refer to the given "
        "coordinates");
  }
  for (const std::string& pair : arguments.all("pair")) {
    const std::vector<std::string_view> ends = split(pair, ",");
    if (ends.size() != 2 || ends[0] == ends[1]) throw InputError("--pair needs two stations, as FROM,TO");
    network.pairs.emplace_back(station_named(network, ends[0], "pair"), station_named(network, ends[1], "pair"));
  }
  for (const std::string& list : arguments.all("covariance")) {
    const bool is_one = network.station_names.find(list) != kNone;
    for (const std::string_view name : split(list, is_one ? "" : ","))
      stations_.push_back(station_named(network, name, "covariance"));
  }
  sinex_stations_ = sinex_stations(arguments, network);
  if (!sinex_stations_.empty()) sinex_bytes_ = check_sinex(network, size_of(sinex_stations_));
  for (const std::string& terms : function_names_) {
    Function& function = functions_.emplace_back();
    for (const std::string_view term : split(terms, ",")) function.push_back(parse_term(network, term));
  }
}

std::vector<Unknown> Queries::subjects() const {
  std::vector<Unknown> all;
  for (const std::vector<Index>* stations : {&stations_, &sinex_stations_}) {
    for (const Index station : *stations) all.push_back({station});
  }
  for (const Function& function : functions_) {
    for (const auto& [unknown, value] : function) all.push_back({unknown.station, kNorth, unknown.parameter});
  }
  return all;
}

void Queries::reserve_memory(AdjustOptions& options) const {
  if (std::optional<Count>& memory = options.factor.memory; memory && sinex_bytes_ > 0) {
    if (*memory < sinex_bytes_ + resident_bytes())
      throw ResourceError(fmt::format("--sinex alone takes {} of --memory for so many stations; choose fewer",
                                      format_bytes(sinex_bytes_)));
    *memory -= sinex_bytes_;
  }
}

Adjustment Queries::adjust(Network network, AdjustOptions options, const Stopwatch& clock) const {
  reserve_memory(options);
  const Recorder::PhaseRecord reading{clock.seconds(), peak_resident_bytes()};
  Adjustment adjustment = struve::adjust(std::move(network), options);
  adjustment.recorder().phases[0] = reading;
  warn_of_stale_geoid(adjustment);
  return adjustment;
}

ResultTable Queries::function_table(const Adjustment& adjustment) const {
  return {"functions", "function,sigma,status", size_of(functions_),
          [&, covariance = functions_.empty() ? SquareMatrix() : adjustment.covariance(functions_)](Index row,
                                                                                                    Cells& cells) {
            cells.text(function_names_[row]).length_error(std::sqrt(std::max(covariance(row, row), 0.0)));
            cells.word(adjustment.summary.converged ? "adjusted" : kNotConverged);
          }};
}

std::string Queries::answer(Adjustment& adjustment, const std::filesystem::path& directory, OutputFiles& files) const {
  if (!sinex_stations_.empty()) write_sinex(adjustment, sinex_stations_, files.create(directory / kSinexName));
  if (!stations_.empty()) write_matrices(adjustment, stations_, directory, files);
  if (functions_.empty()) return {};
  const ResultTable table = function_table(adjustment);
  table.write_csv(files.create(directory / "functions.csv"));
  return as_text(table.head("Linear functions", table.rows)) + '\n';
}

}  // namespace struve::cli
