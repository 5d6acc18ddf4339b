#include <fmt/format.h>

#include "io/results/digest.hpp"
#include "io/text/words.hpp"
#include "support/resources.hpp"
#include "version.hpp"

namespace struve {
namespace {

std::string describe(const Verification& check) {
  return fmt::format("Verified by the {}: {}; solution differs by {:.2g} sigma{}, vpv by {:.2g}, errors by {:.2g}.\n",
                     check.method, check.agrees() ? "agrees" : "DISAGREES", check.solution,
                     std::isnan(check.shift) ? "" : fmt::format(" ({:.2g} m)", check.shift), check.vpv, check.errors);
}

}  // namespace

std::string brief_report(const Adjustment& adjustment, const Digest& digest, const std::filesystem::path& directory) {
  const Summary& summary = adjustment.summary;
  const Network& network = adjustment.network();
  std::string text =
      fmt::format("{}, {}, {}; defect {}, redundancy {}, vpv {:.8g}\n{}\n", counted(summary.stations, "station"),
                  counted(summary.observations, "observation"), counted(summary.unknowns, "unknown"), summary.defect,
                  summary.redundancy, summary.vpv, fmt::join(digest.verdict, "\n"));
  if (!digest.worst.empty()) {
    const Index worst = digest.worst.front();
    text += fmt::format("Largest standardized residual: {:.2f}, {} ({})\n", adjustment.quality(worst).standardized,
                        on_one_line(describe(network, network.observations[worst])),
                        network.describe(network.place_of(worst)));
  }
  if (!digest.weakest.empty()) {
    const Index weakest = digest.weakest.front();
    text += fmt::format("Largest standard error: {:.4f} m, station {}\n",
                        summary.scale * largest_error(adjustment.errors(weakest)),
                        on_one_line(network.station_names[weakest]));
  }
  if (adjustment.verification) text += describe(*adjustment.verification);
  text += fmt::format(
      "Solver {}: {:.3g} factor entries, {}; {:.2f} s, peak memory {}\nResults are in {}; start with report.html\n",
      name_of(summary.forecast.solver), static_cast<double>(summary.factor_nonzeros),
      counted(adjustment.recorder().factorizations, "factorization"), adjustment.recorder().total_seconds,
      format_bytes(peak_resident_bytes()), directory.string());
  return printable(text);
}

std::string text_report(const Adjustment& adjustment, const Digest& digest) {
  constexpr Index kMostRows = 1000;
  const Network& network = adjustment.network();
  std::string text = fmt::format("struve {}: least-squares adjustment\n", kVersion);
  if (!network.title.empty()) text += on_one_line(network.title) + '\n';
  for (const Source& source : distinct_sources(network)) text += fmt::format("input: {}\n", source.name);
  text += fmt::format("\n{}\n", fmt::join(digest.verdict, "\n"));
  if (adjustment.verification) text += describe(*adjustment.verification);
  for (const std::string& warning : adjustment.warnings()) text += fmt::format("warning: {}\n", warning);
  text += '\n';
  for (const auto& [name, value] : digest.facts) text += fmt::format("{:<17}{}\n", name, value);
  for (const Excerpt& excerpt : digest.excerpts) text += as_text(excerpt);
  text += as_text(station_table(adjustment)
                      .head("Stations", kMostRows,
                            "id,status,x,y,z,lat,lon,h,sigma_north,sigma_east,sigma_up,local_north,local_east"));
  text +=
      as_text(observation_table(adjustment)
                  .head("Observations", kMostRows,
                        "id,type,from,to,backsight,status,observed,unit,residual,sigma,redundancy,standardized,flag"));
  return printable(text + as_text(phase_excerpt(adjustment.recorder())));
}

}  // namespace struve
