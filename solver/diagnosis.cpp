#include <fmt/format.h>
#include <fmt/ranges.h>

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

void warn_of_lost_digits(const Adjustment& adjustment) {
  constexpr double kNoticeable = 1e-4;
  constexpr int kDigits = 16;
  const Analysis& analysis = adjustment.analysis;
  const double error = std::min(analysis.rounding_error(), 1.0);
  if (error < kNoticeable) return;
  adjustment.recorder().warn(fmt::format(
      "about {} of {} digits are lost to rounding, so errors and redundancy numbers may be off by {} (these sum to "
      "{:.4f}, "
      "for a redundancy of {}); look for weights very far apart, a grazing cut, or a long traverse with no tie",
      kDigits + std::lround(std::log10(error)), kDigits,
      error > 0.3 ? "any amount" : fmt::format("{:.2g} %", 100 * error), analysis.quality.accuracy.redundancy,
      analysis.redundancy));
}

void warn_of_ambiguities(const Adjustment& adjustment) {
  constexpr std::size_t kMostChoices = 5;
  constexpr std::size_t kMostRivals = 10;
  const Network& network = adjustment.network();
  const std::vector<Ambiguities::Choice>& choices = adjustment.ambiguities.choices;
  const auto name = [&](Index index) {
    return fmt::format("{} ({})", index + 1, describe(network, network.observations[index]));
  };
  for (const auto& [rejected, rivals] : std::span(choices).first(std::min(kMostChoices, choices.size()))) {
    std::vector<std::string> names;
    for (const Index rival : std::span(rivals).first(std::min(kMostRivals, rivals.size())))
      names.push_back(name(rival));
    adjustment.recorder().warn(
        fmt::format("a blunder cannot be located: observation {} is rejected, but it could as well be in {}{}",
                    name(rejected), fmt::join(names, ", "), rivals.size() > kMostRivals ? ", ..." : ""));
  }
  if (choices.size() > kMostChoices) {
    adjustment.recorder().warn(
        fmt::format("in all, {} blunders cannot be located; rejections.csv has the rivals of each", choices.size()));
  }
  adjustment.job().warn_of("marked as ambiguous, for depending on which observation is rejected",
                           adjustment.ambiguities.stations);
}

}  // namespace

void Adjustment::diagnose() {
  analysis.quality.cofactors.move_to_memory();
  network().station_names.restore();
  const auto warn_of = [&](std::string_view what, const auto& condition) {
    job().warn_of(what, job().stations_where(condition));
  };
  const LargeVector<StationFate>& fate = analysis.selection.fate;
  recorder().warnings.insert(recorder().warnings.begin(), faults.begin(), faults.end());
  warn_of("cancelled for too few observations", [&](Index station) { return fate[station].cancelled; });
  warn_of(options().design ? "left out because --design needs approximate coordinates"
                           : "left out because no approximate coordinates could be found",
          [&](Index station) { return fate[station].unplaced; });
  warn_of("without any observation",
          [&](Index station) { return axes_[station].observed == 0 && status(station) == StationStatus::unobserved; });
  if (std::ranges::any_of(axes_, [](const StationAxes& own) { return (own.estimated & kHorizontal) != 0; })) {
    warn_of("tied only in height, so north and east are not determined", [&](Index station) {
      return axes_[station].estimated == kVertical && status(station) == StationStatus::height_only;
    });
  }
  if (!rejections().empty())
    recorder().warn(counted(std::ssize(rejections()), "observation") +
                    " rejected; rejections.csv has each reason and place");
  warn_of_ambiguities(*this);
  if (const std::string units = suspect_units(summary.sigma0); summary.converged && !units.empty())
    recorder().warn(units);
  if (control_test) {
    std::vector<Index> moved;
    for (const ControlTest::Station& own : control_test->stations) {
      if (own.moved) moved.push_back(own.station);
    }
    job().warn_of("held fixed where the observations do not put it", moved);
  }
  warn_of_lost_digits(*this);
  for (const ControlRelation& relation : control_relations) {
    if (!(relation.value <= options().control_limit)) {
      recorder().warn(fmt::format("the control relation {} fails by {:.3g}; do not use these results", relation.name,
                                  relation.value));
    }
  }
  if (verification && !verification->agrees())
    recorder().warn("the check by the " + verification->method + " disagrees; do not use these results");
}

}  // namespace struve
