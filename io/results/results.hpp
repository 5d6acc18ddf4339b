#pragma once

#include <map>

#include "io/text/output_files.hpp"
#include "solver/adjustment.hpp"

namespace struve {

inline constexpr int kResultsVersion = 1;

/// What the results record besides the adjustment, and which optional files are wanted.
struct RunRecord {
  std::string command;
  std::map<std::string, std::vector<std::string>> options;  ///< a flag has no values
  std::vector<Source> other_inputs;                         ///< those that are not part of the network
  std::optional<Stopwatch> clock;                           ///< started with the run
  bool geojson = false;
};

/// Throws now what writing the results would throw for their place.
void check_result_directory(const OutputFiles& files, const std::filesystem::path& directory);

/// Adds all result files to `files`, which the caller commits. Returns the summary for the terminal.
std::string add_results(Adjustment& adjustment, const RunRecord& record, const std::filesystem::path& directory,
                        OutputFiles& files);

/// Writes the result files whole or not at all, and never over an input.
void write_results(Adjustment& adjustment, const std::filesystem::path& directory);

std::string summary_json(const Adjustment& adjustment, const RunRecord& record);
void add_geojson(const Adjustment& adjustment, const std::filesystem::path& directory, OutputFiles& files);

}  // namespace struve
