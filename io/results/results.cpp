#include "io/results/results.hpp"

#include "io/results/html_report.hpp"

namespace struve {
namespace {

struct ResultName {
  const char* name;
  const char* option = nullptr;  ///< that asks for the file; empty if every run writes it
};

/// Every file that results can have. A run removes those of an earlier run that it does not write itself.
constexpr std::array kResultNames = std::to_array<ResultName>({
    {"stations.csv", ""},
    {"observations.csv", ""},
    {"parameters.csv", ""},
    {"pairs.csv", ""},
    {"summary.json", ""},
    {"report.txt", ""},
    {"report.html", ""},
    {"rejections.csv", "reject-outliers"},
    {"warned_stations.csv"},
    {"blocks.csv", "blocks"},
    {"variance_components.csv", "variance-components"},
    {"control.csv", "test-control"},
    {"covariance.csv", "covariance"},
    {"correlation.csv", "covariance"},
    {"functions.csv", "function"},
    {"stations.geojson", "geojson"},
    {"ellipses.geojson", "geojson"},
    {"observations.geojson", "geojson"},
    {"solution.snx", "sinex"},
    {"junctions.solution"},
});

}  // namespace

void check_result_directory(OutputFiles& files, const std::filesystem::path& directory, const GivenOptions& options) {
  for (const auto& [name, option] : kResultNames) {
    files.supersede(directory / name);
    if (option != nullptr && (*option == '\0' || options.contains(option))) files.check(directory / name);
  }
}

std::string add_results(Adjustment& adjustment, const RunRecord& record, const std::filesystem::path& directory,
                        OutputFiles& files) {
  Recorder& recorder = adjustment.recorder();
  const Progress& progress = adjustment.options().factor.progress;
  const Digest digest = [&] {
    const PhaseTimer timer(recorder, Phase::write);
    const auto write = [&](const ResultTable& table) {
      table.write_csv(files.create(directory / (table.name + ".csv")), progress);
    };
    for (const auto make : {station_table, observation_table, parameter_table, pair_table}) write(make(adjustment));
    for (const auto make : {rejection_table, block_table, variance_table, control_table, warned_table}) {
      if (const ResultTable table = make(adjustment); table.rows > 0) write(table);
    }
    if (record.geojson) add_geojson(adjustment, directory, files);
    return Digest(adjustment);
  }();
  {
    const PhaseTimer timer(recorder, Phase::write);
    write_html_report(adjustment, digest, files.create(directory / "report.html"));
    files.create(directory / "report.txt").write(text_report(adjustment, digest));
  }
  recorder.total_seconds = 0;
  for (const Recorder::PhaseRecord& phase : recorder.phases) recorder.total_seconds += phase.seconds;
  if (record.clock) recorder.total_seconds = record.clock->seconds();
  files.create(directory / "summary.json").write(summary_json(adjustment, record));
  return brief_report(adjustment, digest, directory);
}

}  // namespace struve
