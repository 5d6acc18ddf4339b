#include "io/results/classics.hpp"

#include <fmt/core.h>

#include "io/cli/publish.hpp"
#include "io/cli/terminal.hpp"
#include "io/options/settings.hpp"
#include "io/results/tables.hpp"
#include "solver/classic/area_conditions.hpp"
#include "solver/classic/zero_matrix.hpp"

namespace struve::cli {
namespace {

Exit run_classics(const Arguments& arguments) {
  arguments.expect_inputs(0, 0);
  for (const ClassicResult& result : recompute_classics()) {
    Excerpt excerpt{result.title, {"quantity", "published", "struve", "note"}};
    for (const auto& [quantity, published, ours, note] : result.figures) {
      const std::string figure = ours == std::round(ours) ? fmt::format("{}", ours) : fmt::format("{:.4f}", ours);
      excerpt.rows.push_back({quantity, published, std::isnan(ours) ? "" : figure, note});
    }
    print(as_text(excerpt));
  }
  return Exit::success;
}

Exit run_zero_test(const Arguments& arguments) {
  Network network = read_inputs(arguments);
  const Index station = arguments.has("station") ? station_named(network, arguments.text("station"), "station") : kNone;
  const ZeroMatrixTest test = test_zero_matrix(std::move(network), station, adjust_options(arguments, "."));
  print(fmt::format(
      "outer station  {}\ndiagonal       {:.6g}  {:.6g}\nbuffer         {:.3g}  {:.3g}  {:.3g}\n{:.1f} digits "
      "survive\n",
      test.station, test.diagonal[0], test.diagonal[1], test.buffer[0], test.buffer[1], test.buffer[2], test.digits()));
  return Exit::success;
}

Exit run_conditions(const Arguments& arguments) {
  constexpr double kEarthRadius = 6371000;
  const Network network = read_inputs(arguments);
  std::optional<double> radius = arguments.number("radius", 1, 1e12);
  if (!radius && (arguments.has("sphere") || network.ellipsoid)) radius = kEarthRadius;
  const ConditionAdjustment result =
      adjust_by_conditions(network, radius, adjust_options(arguments, arguments.text("out", ".")).factor);
  const ResultTable figures{"figures", "first,second,third,fourth,shape,misclosure", size_of(result.conditions),
                            [&](Index row, Cells& cells) {
                              for (const Index station : result.conditions[row].figure.stations)
                                cells.text(network.station_names[station]);
                              cells.word(result.conditions[row].is_central() ? "central-point" : "quadrilateral")
                                  .value(result.conditions[row].misclosure);
                            }};
  const ResultTable corrections{"corrections", "id,type,from,to,observed,adjusted,residual",
                                size_of(result.corrections), [&](Index row, Cells& cells) {
                                  write_identity(cells, network, row);
                                  cells.value(network.observations[row].value)
                                      .metres(network.observations[row].value + result.corrections[row])
                                      .metres(result.corrections[row]);
                                }};
  warn(network.warnings);
  show_tables(arguments, {{"Fundamental figures", figures}, {"Corrections", corrections}});
  print(fmt::format("\n{} on the {}: redundancy {}, vpv {:.6g}\n", counted(size_of(result.conditions), "figure"),
                    radius ? "sphere" : "plane", result.redundancy(), result.vpv));
  if (result.missing > 0)
    print(fmt::format(
        "{} missing: the figures do not cover the network's redundancy of {}, so this is not the full adjustment\n",
        counted(result.missing, "condition"), result.redundancy() + result.missing));
  return Exit::success;
}

}  // namespace

Command classics_command() {
  return {"classics", "", "Recompute the published classic results.", "struve classics", {}, run_classics};
}

Command zero_test_command() {
  return {"zero-test",
          "INPUT...",
          "Measure rounding by the zero-matrix test.",
          "struve zero-test traverse.snet --station 373",
          Options{{"station", "ID", "the one outer station; default: the last"}} + solver_options() + reading_options(),
          run_zero_test};
}

Command conditions_command() {
  return {"conditions",
          "INPUT...",
          "Adjust a trilateration by Lee's area conditions.",
          "struve conditions trilateration.snet --sphere --out figures",
          Options{{"out", "DIR", "write figures.csv and corrections.csv here"},
                  {"sphere", "", "work on a sphere of 6371 km, as for any network on an ellipsoid"},
                  {"radius", "LENGTH", "work on a sphere of this radius, in the unit of the sides"}} +
              reading_options(),
          run_conditions};
}

}  // namespace struve::cli
