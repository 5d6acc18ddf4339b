#include "io/results/results.hpp"

#include "io/results/html_report.hpp"
#include "io/text/words.hpp"

namespace struve {
namespace {

constexpr std::string_view kAlwaysWritten =
    "stations.csv observations.csv parameters.csv pairs.csv summary.json report.txt report.html";
/// One of these from an earlier run would not belong to the new results.
constexpr std::string_view kOptional =
    "rejections.csv blocks.csv variance_components.csv control.csv covariance.csv correlation.csv functions.csv "
    "stations.geojson ellipses.geojson observations.geojson junctions.solution";

}  // namespace

void check_result_directory(const OutputFiles& files, const std::filesystem::path& directory) {
  for (const std::string_view name : split(kAlwaysWritten)) files.check(directory / name);
}

std::string add_results(Adjustment& adjustment, const RunRecord& record, const std::filesystem::path& directory,
                        OutputFiles& files) {
  Recorder& recorder = adjustment.recorder();
  const Progress& progress = adjustment.options().factor.progress;
  for (const std::string_view name : split(kOptional)) files.supersede(directory / name);
  const Digest digest = [&] {
    const PhaseTimer timer(recorder, Phase::write);
    const auto write = [&](const ResultTable& table) {
      table.write_csv(files.create(directory / (table.name + ".csv")), progress);
    };
    for (const auto make : {station_table, observation_table, parameter_table, pair_table}) write(make(adjustment));
    for (const auto make : {rejection_table, block_table, variance_table, control_table}) {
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

void write_results(Adjustment& adjustment, const std::filesystem::path& directory) {
  std::vector<std::string> inputs;
  for (const Source& source : adjustment.network().sources) inputs.push_back(source.name);
  OutputFiles files(std::move(inputs));
  add_results(adjustment, {}, directory, files);
  files.commit();
}

}  // namespace struve
