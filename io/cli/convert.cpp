#include <fmt/core.h>

#include <filesystem>

#include "io/cli/publish.hpp"
#include "io/cli/terminal.hpp"
#include "io/formats/snet/writer.hpp"
#include "io/options/settings.hpp"
#include "io/text/words.hpp"
#include "struve/errors.hpp"

namespace struve::cli {
namespace {

/// A file named like one of another format would mislead whoever opens it next.
void check_output_name(const std::filesystem::path& path) {
  constexpr std::string_view kOtherEndings =
      ".csv .tsv .xls .xlsx .ods .xml .gkf .stn .msr .dna .geo .snp .crd .dat .dtf .snx .sinex .mtx .json .geojson "
      ".html .kml .gpx .dxf .shp .gpkg .buffer .solution .gz .zip .afile .bfile .gfile";
  const std::string ending =
      lower_case(path.has_extension() ? path.extension().string() : '.' + path.filename().string());
  const std::vector<std::string_view> others = split(kOtherEndings);
  if (std::ranges::find(others, ending) == others.end()) return;
  std::filesystem::path better = path;
  better.replace_extension(path.stem().extension() == ".snet" ? "" : ".snet");
  throw InputError(fmt::format("convert writes only the native format, and {} promises another; name it {}",
                               quote(path.string()), better.string()));
}

Exit run_convert(const Arguments& arguments) {
  check_output_name(arguments.text("out"));
  OutputFiles files = output_files(arguments);
  OutputFile& file = files.create(arguments.text("out"));
  const Network network = read_inputs(arguments);
  for (const Source& source : network.sources) files.protect(source.name);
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
          Options{{"out", "FILE", "the .snet file to write"}} + memory_options() + reading_options(),
          run_convert};
}

}  // namespace struve::cli
