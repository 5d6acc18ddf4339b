#include <fmt/core.h>

#include "solver/adjustment.hpp"

namespace struve {
namespace {

/// A sigma0 that is nearer to one of these factors than to anything harmless.
std::string suspect_units(double sigma0) {
  if (!(sigma0 > 8 || sigma0 < 1.0 / 20) || sigma0 < 1e-6) return {};
  const double factor = std::max(sigma0, 1 / sigma0);
  const char* guess = "centimetres or decimetres for metres, or variances for sigmas";
  if (factor > 200)
    guess = "millimetres for metres, square metres for square millimetres, or degrees or gon for seconds";
  return fmt::format("sigma0 is {:.4g}, so the sigmas are about {:.0f} times too {}{}: check their units ({})", sigma0,
                     factor, sigma0 > 1 ? "small" : "large", sigma0 > 1 ? " or there are blunders" : "", guess);
}

}  // namespace

void Adjustment::diagnose() {
  std::vector<std::string>& warnings = problem->recorder.warnings;
  const auto warn_of = [&](std::string_view what, const auto& condition) {
    const std::vector<Index> stations = problem->stations_where(condition);
    if (stations.empty()) return;
    warnings.push_back(fmt::format("{} {}: {}", counted(size_of(stations), "station"), what,
                                   list_names(network().station_names, stations)));
  };
  warnings.insert(warnings.begin(), faults.begin(), faults.end());
  warn_of("cancelled for too few observations", [&](Index station) { return problem->fate[station].cancelled; });
  warn_of("left out because no approximate coordinates could be found",
          [&](Index station) { return problem->fate[station].unplaced; });
  warn_of("without any observation", [&](Index station) { return status(station) == StationStatus::unobserved; });
  if (std::ranges::any_of(analysis.stations,
                          [](const StationErrors& errors) { return (errors.estimated & kHorizontal) != 0; })) {
    warn_of("tied only in height, so north and east are not determined",
            [&](Index station) { return status(station) == StationStatus::height_only; });
  }
  if (!problem->rejections.empty())
    warnings.push_back(counted(std::ssize(problem->rejections), "observation") +
                       " rejected; rejections.csv has each reason and place");
  if (const std::string units = suspect_units(summary.sigma0); summary.converged && !units.empty())
    warnings.push_back(units);
  if (control_test) {
    std::vector<bool> moved(problem->station_count());
    for (const ControlTest::Station& own : control_test->stations) moved[own.station] = own.moved;
    warn_of("held fixed where the observations do not put it",
            [&](Index station) { return static_cast<bool>(moved[station]); });
  }
  for (const ControlRelation& relation : control_relations) {
    if (!(relation.value <= problem->options.control_limit)) {
      warnings.push_back(fmt::format("the control relation {} fails by {:.3g}; do not use these results", relation.name,
                                     relation.value));
    }
  }
  if (verification && !verification->agrees())
    warnings.push_back("the check by the " + verification->method + " disagrees; do not use these results");
}

}  // namespace struve
