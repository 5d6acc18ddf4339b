#pragma once

#include <map>

#include "io/text/output_files.hpp"
#include "solver/adjustment.hpp"

namespace struve {

inline constexpr int kResultsVersion = 1;

using GivenOptions = std::map<std::string, std::vector<std::string>>;  ///< a flag has no values

/// What the results record besides the adjustment, and which optional files are wanted.
struct RunRecord {
  std::string command;
  GivenOptions options;
  std::vector<Source> other_inputs;  ///< those that are not part of the network
  std::optional<Stopwatch> clock;    ///< started with the run
  bool geojson = false;
};

/// Comes before add_results(), and best before any computing. Has `files` replace the earlier results in the directory,
/// and throws now what writing there would throw.
void check_result_directory(OutputFiles& files, const std::filesystem::path& directory,
                            const GivenOptions& options = {});

/// Adds all result files to `files`, which the caller commits. Returns the summary for the terminal.
std::string add_results(Adjustment& adjustment, const RunRecord& record, const std::filesystem::path& directory,
                        OutputFiles& files);

std::string summary_json(const Adjustment& adjustment, const RunRecord& record);
void add_geojson(const Adjustment& adjustment, const std::filesystem::path& directory, OutputFiles& files);

}  // namespace struve
