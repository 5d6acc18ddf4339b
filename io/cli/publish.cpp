#include "io/cli/publish.hpp"

#include <unistd.h>

#include <algorithm>

#include "io/cli/terminal.hpp"
#include "io/options/settings.hpp"
#include "io/text/words.hpp"

namespace struve::cli {
namespace {

/// What the commands that give no adjustment write in their --out.
constexpr std::array<std::pair<std::string_view, std::string_view>, 4> kFolders{{
    {"check", "components.csv loops.csv orientations.csv misclosures.csv"},
    {"compare", "shifts.csv"},
    {"conditions", "figures.csv corrections.csv"},
    {"export", "A.mtx l.mtx N.mtx b.mtx T.mtx C.mtx rows.csv unknowns.csv"},
}};

}  // namespace

OutputFiles output_files(const Arguments& arguments) {
  NamedFiles files = files_of(arguments);
  for (const std::string& path : files.outputs) {
    if (Destination(path).descriptor == STDOUT_FILENO) leave_standard_output();
  }
  return OutputFiles(std::move(files.inputs), files.outputs);
}

void check_table_directory(const Arguments& arguments) {
  for (const auto& [command, names] : kFolders) {
    if (command != arguments.command || !arguments.has("out")) continue;
    const OutputFiles files = output_files(arguments);
    for (const std::string_view name : split(names)) files.check(std::filesystem::path(arguments.text("out")) / name);
  }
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
  const RunRecord record = record_of(arguments);
  for (const Source& source : adjustment.network().sources) files.protect(source.name);
  std::vector<std::string> warnings = adjustment.warnings();
  std::erase_if(warnings,
                [&](const std::string& warning) { return std::ranges::count(adjustment.faults, warning) > 0; });
  std::ranges::for_each(warnings, hold_warning);  // writing may fail
  adjustment.release_factor();
  const std::string summary = add_results(adjustment, record, directory, files);
  if (then) then();
  files.commit();
  warn(warnings);
  say(summary);
  for (const std::string& fault : adjustment.faults) print_error(fault);
  if (!adjustment.is_solved()) return Exit::unsolved;
  if (adjustment.passes_checks()) return Exit::success;
  print_error("a numerical check failed; report.txt says which");
  return Exit::check_failed;
}

}  // namespace struve::cli
