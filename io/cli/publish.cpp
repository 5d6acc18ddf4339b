#include "io/cli/publish.hpp"

#include <algorithm>

#include "io/cli/terminal.hpp"
#include "io/text/byte_reader.hpp"

namespace struve::cli {
namespace {

Source source_of(const std::string& path) {
  ByteReader bytes(Input::file(path));
  for (std::vector<char> piece(1 << 16); bytes.read(piece) > 0;) {
  }
  return {path, bytes.checksum()};
}

}  // namespace

OutputFiles output_files(const Arguments& arguments) {
  std::vector<std::string> inputs = arguments.inputs;
  for (const char* option : {"geoid", "coordinates", "options", "polygons"})
    std::ranges::copy(arguments.all(option), std::back_inserter(inputs));
  return OutputFiles(std::move(inputs));
}

void show_tables(const Arguments& arguments, const std::vector<std::pair<std::string, ResultTable>>& tables) {
  const bool writes = arguments.has("out");
  OutputFiles files = output_files(arguments);
  for (const auto& [title, table] : tables) {
    if (writes) table.write_csv(files.create(std::filesystem::path(arguments.text("out")) / (table.name + ".csv")));
    Excerpt excerpt = table.head(title, writes ? 20 : 200);
    if (!writes && !excerpt.note.empty()) excerpt.note += " --out DIR writes it.";
    say(as_text(excerpt));
  }
  files.commit();
}

Exit publish(Adjustment& adjustment, const Arguments& arguments, const std::filesystem::path& directory,
             OutputFiles& files, const std::function<void()>& then) {
  RunRecord record{.command = arguments.command,
                   .options = arguments.values,
                   .clock = arguments.clock,
                   .geojson = arguments.has("geojson")};
  for (const std::string& path : arguments.all("coordinates")) record.other_inputs.push_back(source_of(path));
  adjustment.release_factor();
  const std::string summary = add_results(adjustment, record, directory, files);
  if (then) then();
  files.commit();
  std::vector<std::string> warnings = adjustment.warnings();
  std::erase_if(warnings,
                [&](const std::string& warning) { return std::ranges::count(adjustment.faults, warning) > 0; });
  warn(warnings);
  say(summary);
  for (const std::string& fault : adjustment.faults) print_error(fault);
  if (!adjustment.is_solved()) return Exit::unsolved;
  if (adjustment.passes_checks()) return Exit::success;
  print_error("a numerical check failed; report.txt says which");
  return Exit::check_failed;
}

}  // namespace struve::cli
