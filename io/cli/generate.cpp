#include <fmt/core.h>

#include "datasets/generator.hpp"
#include "io/cli/publish.hpp"
#include "io/cli/terminal.hpp"
#include "io/formats/dynadjust/dna_writer.hpp"
#include "io/formats/snet/writer.hpp"
#include "io/options/settings.hpp"
#include "io/results/tables.hpp"

namespace struve::cli {
namespace {

Exit run_generate(const Arguments& arguments) {
  arguments.expect_inputs(0, 0);
  const auto beside = [&](const char* suffix) {
    return std::filesystem::path(arguments.text("out")).replace_extension(suffix);
  };
  const bool as_dna = arguments.text("format", "snet") == "dna";
  OutputFiles files = output_files(arguments);
  OutputFile& file = files.create(as_dna ? beside(".stn").string() : arguments.text("out"));
  if (as_dna) files.check(beside(".msr"));
  for (const char* suffix : {".truth.csv", ".truth-parameters.csv", ".blunders.csv"}) {
    if (!file.is_stream()) files.supersede(beside(suffix));
  }
  GeneratorOptions options{.kind = static_cast<NetworkKind>(arguments.choice("kind")),
                           .coordinates = !arguments.has("no-coordinates")};
  options.stations = arguments.integer("stations", 8, 200'000'000).value_or(options.stations);
  options.seed = arguments.integer("seed", 0, INT32_MAX).value_or(options.seed);
  options.offset = arguments.number("offset", 0, 1e5);
  options.blunders = arguments.number("blunders", 0, 1).value_or(0);
  const GeneratedNetwork generated = generate_network(options);
  const Network& network = generated.network;
  if (as_dna) {
    write_dna(network, file, files.create(beside(".msr")));
  } else {
    write_snet(network, file);
  }
  if (file.is_stream()) {  // there is no place beside a pipe
    files.commit();
    return Exit::success;
  }
  const ResultTable truth{"truth", "id,x,y,z,lat,lon,h", size_of(network.stations), [&](Index station, Cells& cells) {
                            write_position(cells.text(network.station_names[station]), network,
                                           generated.positions[station], generated.axes_of(station));
                          }};
  truth.write_csv(files.create(beside(".truth.csv")));
  const ResultTable parameters{"truth", "id,value", size_of(generated.parameters), [&](Index index, Cells& cells) {
                                 cells.text(network.parameter_names[index]).value(generated.parameters[index]);
                               }};
  if (parameters.rows > 0) parameters.write_csv(files.create(beside(".truth-parameters.csv")));
  const ResultTable blunders{"blunders", "id,type,from,to,size", size_of(generated.blunders),
                             [&](Index row, Cells& cells) {
                               write_identity(cells, network, generated.blunders[row].observation);
                               cells.fixed(generated.blunders[row].size, 1);
                             }};
  if (arguments.has("blunders")) blunders.write_csv(files.create(beside(".blunders.csv")));
  files.commit();
  say(fmt::format("Wrote {} stations and {} observations to {}; the true coordinates are in {}\n",
                  network.stations.size(), network.observations.size(),
                  as_dna ? beside(".stn").string() + " and .msr" : arguments.text("out"),
                  beside(".truth.csv").string()));
  if (arguments.has("blunders"))
    say(fmt::format("{} lists {}\n", beside(".blunders.csv").string(), counted(blunders.rows, "blunder")));
  return Exit::success;
}

}  // namespace

Command generate_command() {
  return {
      "generate",
      "--out FILE",
      "Simulate a network of any size, with its true coordinates.",
      "struve generate --stations 100000 --kind gnss --out network.snet",
      {{"out", "FILE", "the network; the truth goes beside it, as NAME.truth.csv"},
       {"stations", "N", "default: 1000"},
       {"kind", "plane|ellipsoid|gnss|traverse|levelling|hubs|national", "default: plane"},
       {"seed", "N", "default: 1"},
       {"offset", "METRES", "the sigma of the approximate coordinates; default: 0.1, or 0.2 for national"},
       {"blunders", "SHARE", "spoil this share of the observations by 20 to 2,000 sigma; NAME.blunders.csv lists them"},
       {"no-coordinates", "", "give coordinates for the fixed stations only"},
       {"format", "snet|dna", "dna writes a GNSS network as NAME.stn and NAME.msr"}},
      run_generate};
}

}  // namespace struve::cli
