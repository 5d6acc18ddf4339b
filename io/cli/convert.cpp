#include <fmt/core.h>

#include "io/cli/settings.hpp"
#include "io/formats/snet/writer.hpp"

namespace struve::cli {
namespace {

Exit run(const Arguments& arguments) {
  OutputFiles files = output_files(arguments);
  OutputFile& file = files.create(arguments.text("out"));
  const Network network = read_inputs(arguments);
  write_snet(network, file);
  files.commit();
  warn(network.warnings);
  say(fmt::format("Wrote {} and {} to {}\n", counted(size_of(network.stations), "station"),
                  counted(size_of(network.observations), "observation"), arguments.text("out")));
  return Exit::success;
}

}  // namespace

Command convert_command() {
  return {"convert",
          "INPUT... --out FILE.snet",
          "Write any network in the native format.",
          "struve convert net.stn net.msr --geoid net.geo --out net.snet",
          Options{{"out", "FILE", "the .snet file to write"}} + reading_options(),
          run};
}

}  // namespace struve::cli
