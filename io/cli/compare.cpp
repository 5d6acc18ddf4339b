#include <fmt/core.h>

#include <fstream>
#include <nlohmann/json.hpp>

#include "io/cli/publish.hpp"
#include "io/cli/terminal.hpp"
#include "io/formats/reading.hpp"
#include "io/formats/tables/station_table.hpp"
#include "io/options/settings.hpp"
#include "io/results/tables.hpp"
#include "solver/quality/comparison.hpp"
#include "solver/quality/distributions.hpp"

namespace struve::cli {
namespace {

struct CoordinateSet {
  std::vector<StationRow> rows;
  std::optional<Ellipsoid> ellipsoid;
  std::optional<PlaneAxes> axes;
};

/// A table, or a directory of results, whose summary gives the surface and the axes.
CoordinateSet read_set(std::filesystem::path path, const ReadOptions& options) {
  if (std::filesystem::is_directory(path)) path /= "stations.csv";
  CoordinateSet set{read_station_rows(Input::file(path), options)};
  const std::filesystem::path beside = path.parent_path() / "summary.json";
  std::ifstream file(beside);
  if (path.filename() != "stations.csv" || !file) return set;
  try {
    const nlohmann::json summary = nlohmann::json::parse(file);
    if (summary.at("format_version") > kResultsVersion)
      throw InputError(beside.string() + ":1: it was written by a newer struve");
    if (summary.at("converged") != true)
      warn(std::array{path.string() + " is from an adjustment that did not converge"});
    if (summary.contains("ellipsoid"))
      set.ellipsoid.emplace(summary["ellipsoid"].at("a"), summary["ellipsoid"].at("e2"));
    set.axes = parse_plane_axes(summary.value("axes", "ne"));
  } catch (const nlohmann::json::exception& error) {
    throw InputError(fmt::format("{}: {}", beside.string(), error.what()));
  }
  return set;
}

struct Comparison {
  std::optional<Ellipsoid> ellipsoid;
  std::vector<std::string> ids;
  std::vector<StationChange> changes;
  std::vector<Vector3> sigmas;  // of the shifts, for independent sets
  Similarity similarity;
};

Comparison compare(const CoordinateSet& first, const CoordinateSet& second, const ReadOptions& options) {
  Comparison result{first.ellipsoid ? first.ellipsoid : second.ellipsoid};
  if (first.axes && second.axes && first.ellipsoid != second.ellipsoid)
    throw InputError("the two results are on different surfaces");
  const auto has_latitudes = [](const CoordinateSet& set) {
    return std::ranges::any_of(set.rows, [](const StationRow& row) { return !std::isnan(row.geographic[kNorth]); });
  };
  if (!result.ellipsoid && (has_latitudes(first) || has_latitudes(second) || !options.ellipsoid.empty())) {
    if (options.ellipsoid.empty())
      warn(std::array<std::string, 1>{
          "the latitudes and longitudes are taken to be on GRS80; --ellipsoid names another"});
    result.ellipsoid = ellipsoid_named(options.ellipsoid.empty() ? "GRS80" : options.ellipsoid);
  }
  const PlaneAxes axes = first.axes.value_or(second.axes.value_or(PlaneAxes{}));
  NameTable names;
  for (const StationRow& row : second.rows) names.insert(row.id);
  for (const StationRow& row : first.rows) {
    if (names.find(row.id) == kNone) continue;
    const StationRow& other = second.rows[names.find(row.id)];
    StationChange change{row.position(result.ellipsoid, axes),
                         other.position(result.ellipsoid, second.axes.value_or(axes))};
    if (std::isnan(change.second[kUp] - change.first[kUp]))
      std::tie(change.first[kUp], change.second[kUp]) = std::pair(row.height, other.height);
    if (std::ranges::all_of(change.second - change.first, [](double value) { return std::isnan(value); })) continue;
    result.ids.push_back(row.id);
    result.changes.push_back(change);
    Vector3& sigma = result.sigmas.emplace_back();
    for (int axis = 0; axis < 3; ++axis) {
      const double sum = std::hypot(std::fmax(row.sigma_local[axis], 0.0), std::fmax(other.sigma_local[axis], 0.0));
      sigma[axis] = sum > 0 ? sum : NAN;
    }
  }
  if (result.ids.empty()) throw InputError("the two sets have no station with comparable coordinates in common");
  result.similarity = compare_coordinates(result.ellipsoid, result.changes);
  return result;
}

double length_of(const Vector3& shift) {
  return std::sqrt(std::accumulate(shift.begin(), shift.end(), 0.0,
                                   [](double sum, double value) { return sum + std::fmax(square(value), 0.0); }));
}

std::string describe_sizes(const Comparison& comparison, Vector3 StationChange::*member) {
  const auto size = [&](const StationChange& change) { return length_of(change.*member); };
  const auto largest = std::ranges::max_element(comparison.changes, {}, size);
  double squares = 0;
  for (const StationChange& change : comparison.changes) squares += square(size(change));
  return fmt::format("rms {:.6f} m, largest {:.6f} m at {}", std::sqrt(squares / size_of(comparison.changes)),
                     size(*largest), comparison.ids[largest - comparison.changes.begin()]);
}

Exit run_compare(const Arguments& arguments) {
  arguments.expect_inputs(2, 2);
  const ReadOptions options = read_options(arguments);
  const CoordinateSet first = read_set(arguments.inputs[0], options);
  const CoordinateSet second = read_set(arguments.inputs[1], options);
  const Comparison result = compare(first, second, options);
  const Index count = size_of(result.ids);
  const double critical =
      normal_critical_value(risk_of_each(1 - arguments.number("confidence", 0.5, 0.999999).value_or(0.95), 3));
  std::vector<double> ratios(count, NAN);
  for (Index row = 0; row < count; ++row) {
    for (int axis = 0; axis < 3; ++axis)
      ratios[row] = std::fmax(ratios[row], std::abs(result.changes[row].shift[axis]) / result.sigmas[row][axis]);
  }
  std::vector<Index> order(count);
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, std::greater(), [&](Index row) { return length_of(result.changes[row].shift); });
  const ResultTable table{
      "shifts",
      "id,shift,shift_north,shift_east,shift_up,standardized,significant,residual_north,residual_east,residual_up",
      count, [&](Index rank, Cells& cells) {
        const Index row = order[rank];
        cells.text(result.ids[row]).metres(length_of(result.changes[row].shift));
        for (const double value : result.changes[row].shift) cells.metres(value);
        if (std::isnan(ratios[row])) {
          cells.blank(2);
        } else {
          cells.error(ratios[row]).word(ratios[row] > critical ? "yes" : "no");
        }
        for (const double value : result.changes[row].residual) cells.metres(value);
      }};
  show_tables(arguments, {{"Shifts from the first to the second, the largest first", table}});
  const auto& [shift, rotation, scale, tilts] = result.similarity;
  print(
      fmt::format("\n{} in common; {} only in the first, {} only in the second\nshifts: {}\n{} significant, beyond "
                  "{:.2f} sigma on an axis\n",
                  counted(count, "station"), size_of(first.rows) - count, size_of(second.rows) - count,
                  describe_sizes(result, &StationChange::shift),
                  std::ranges::count_if(ratios, [&](double ratio) { return ratio > critical; }), critical));
  print(
      fmt::format("similarity: north {:.6f} m, east {:.6f} m, up {:.6f} m, rotation {:.4f} arcsec, scale {:.4f} "
                  "ppm{}\nleft after it: {}\n",
                  shift[kNorth], shift[kEast], shift[kUp], rotation / kArcSecond, 1e6 * scale,
                  std::isnan(tilts[0])
                      ? ""
                      : fmt::format(", tilts {:.4f} and {:.4f} arcsec", tilts[0] / kArcSecond, tilts[1] / kArcSecond),
                  describe_sizes(result, &StationChange::residual)));
  return Exit::success;
}

}  // namespace

Command compare_command() {
  return {"compare",
          "FIRST SECOND",
          "Compare two results, or a result and a table of coordinates.",
          "struve compare results published.csv --out comparison",
          {{"out", "DIR", "write shifts.csv here"},
           {"confidence", "P", "of the test of each station; default: 0.95"},
           {"ellipsoid", "NAME", "for two tables of latitudes or of geocentric coordinates"},
           {"encoding", "NAME", "the code page of tables that do not show theirs"}},
          run_compare};
}

}  // namespace struve::cli
