#include "io/results/digest.hpp"

#include <fmt/core.h>

#include "io/geodesy/epoch.hpp"
#include "io/results/station_figures.hpp"
#include "io/text/words.hpp"
#include "support/resources.hpp"

namespace struve {
namespace {

constexpr std::size_t kListed = 50;
constexpr std::size_t kMostSuspects = 5000;
constexpr Index kPiece = 1 << 16;

/// Keeps the items with the largest sizes above zero.
class Ranking {
 public:
  void offer(double size, Index item) {
    if (!(size > least_)) return;
    entries_.emplace_back(-size, item);
    if (entries_.size() == 2 * kListed) prune();
  }
  void merge(const Ranking& other) {
    for (const auto& [negated, item] : other.entries_) offer(-negated, item);
  }
  std::vector<Index> items() {
    prune();
    std::vector<Index> result;
    result.reserve(entries_.size());
    for (const auto& [negated, item] : entries_) result.push_back(item);
    return result;
  }

 private:
  void prune() {
    std::ranges::sort(entries_);
    if (entries_.size() <= kListed) return;
    entries_.resize(kListed);
    least_ = -entries_.back().first;
  }
  std::vector<std::pair<double, Index>> entries_;
  double least_ = 0;
};

void survey_observations(const Adjustment& adjustment, Digest& digest) {
  struct Piece {
    Ranking worst;
    std::vector<Index> suspects;
    std::array<Count, Digest::kBins> histogram{};
  };
  const double scale = std::max(adjustment.summary.scale, 1e-9);
  const auto survey = [&](Index first, Index last) {
    Piece piece;
    for (Index index = first; index < last; ++index) {
      const double standardized = adjustment.quality(index).standardized;
      if (std::isnan(standardized)) continue;
      piece.worst.offer(std::abs(standardized), index);
      ++piece.histogram[static_cast<int>(
          std::clamp(standardized / (scale * Digest::kBinWidth) + Digest::kBins / 2.0, 0.0, Digest::kBins - 1.0))];
      if (adjustment.is_suspect(index)) piece.suspects.push_back(index);
    }
    return piece;
  };
  Ranking worst;
  for (const Piece& piece : parallel_pieces(adjustment.observation_count(), kPiece, survey)) {
    worst.merge(piece.worst);
    std::ranges::transform(piece.histogram, digest.histogram, digest.histogram.begin(), std::plus());
    digest.suspect_count += std::ssize(piece.suspects);
    std::copy_n(piece.suspects.begin(), std::min(piece.suspects.size(), kMostSuspects - digest.suspects.size()),
                std::back_inserter(digest.suspects));
  }
  digest.worst = worst.items();
}

std::string variance_factors(const Adjustment& adjustment) {
  constexpr int kMostNamed = 8;
  std::string text = "There is no global test, for the sigmas were scaled to fit: ";
  for (int named = 0; const auto& [observations, factor, error] : adjustment.variance_components) {
    if (std::isnan(error)) continue;
    if (named == kMostNamed) return text + "; variance_components.csv has all.";
    text += fmt::format("{}{} by {:.4g} ± {:.2g}", named++ > 0 ? ", " : "", printable(on_one_line(observations.name)),
                        factor, error);
  }
  return text + ".";
}

std::string global_test(const Adjustment& adjustment) {
  const Summary& summary = adjustment.summary;
  if (adjustment.options().design) return "This is a design: errors come from geometry and sigmas alone.";
  if (std::isnan(summary.sigma0)) return "There is no redundancy, so nothing is tested and the errors are a priori.";
  if (!summary.has_global_test()) return variance_factors(adjustment);
  return fmt::format("The global test {} at {:g} %: sigma0 is {:.4f}, {} {:.4f} to {:.4f}.",
                     summary.passes_global_test() ? "passed" : "FAILED", 100 * adjustment.confidence(), summary.sigma0,
                     summary.passes_global_test() ? "within" : "outside", summary.sigma0_lower, summary.sigma0_upper);
}

std::string control_verdict(const ControlTest& test) {
  if (test.degrees_of_freedom == 0) return "The fixed stations are not tested, for they hold no more than the datum.";
  return fmt::format("The test of the fixed stations {}: {:.4g} against a limit of {:.4g}; control.csv has each.",
                     test.compatible() ? "passed" : "FAILED", test.statistic, test.critical);
}

std::vector<std::string> verdict_of(const Adjustment& adjustment, Count suspects) {
  const Summary& summary = adjustment.summary;
  const std::string iterations = counted(summary.iterations, "iteration");
  std::string first = fmt::format("The adjustment converged in {}.", iterations);
  if (!adjustment.faults.empty())
    first = fmt::format("Part of the network is NOT DETERMINED; the rest converged in {}.", iterations);
  if (!summary.converged)
    first = fmt::format("The adjustment did NOT CONVERGE in {}; do not use these results.", iterations);
  if (!adjustment.passes_checks()) first += " A numerical check FAILED; do not use these results.";
  std::vector<std::string> lines{first, global_test(adjustment)};
  if (adjustment.control_test) lines.push_back(control_verdict(*adjustment.control_test));
  if (adjustment.options().free && summary.defect == 0)
    lines.emplace_back("--free changed nothing, for the datum has no defect. It does not release fixed stations.");
  lines.push_back(fmt::format("{} suspect, {} rejected; {}.", counted(suspects, "observation"),
                              adjustment.rejections().size(), counted(std::ssize(adjustment.warnings()), "warning")));
  return lines;
}

std::vector<std::pair<std::string, std::string>> facts_of(const Adjustment& adjustment) {
  const Summary& summary = adjustment.summary;
  std::vector<std::pair<std::string, std::string>> facts{{"stations", std::to_string(summary.stations)},
                                                         {"observations", std::to_string(summary.observations)},
                                                         {"unknowns", std::to_string(summary.unknowns)},
                                                         {"defect", std::to_string(summary.defect)},
                                                         {"redundancy", std::to_string(summary.redundancy)},
                                                         {"vpv", fmt::format("{:.8g}", summary.vpv)},
                                                         {"errors", summary.a_priori ? "a priori" : "scaled by sigma0"},
                                                         {"solver", std::string(name_of(summary.forecast.solver))}};
  const Reference& reference = adjustment.network().reference;
  if (!reference.frame.empty()) facts.emplace_back("frame", reference.frame);
  if (!std::isnan(reference.epoch)) facts.emplace_back("epoch", format_epoch(reference.epoch));
  if (!reference.crs.empty()) facts.emplace_back("grid", on_one_line(reference.crs));
  if (!std::isnan(summary.critical_w))
    facts.emplace_back("critical w, tau", fmt::format("{:.2f}, {:.2f}", summary.critical_w, summary.critical_tau));
  if (const auto& test = adjustment.control_test; test && test->degrees_of_freedom > 0) {
    facts.emplace_back("fixed stations",
                       fmt::format("{}: {:.4g} against {:.4g}", test->compatible() ? "compatible" : "NOT compatible",
                                   test->statistic, test->critical));
  }
  return facts;
}

void survey_stations(const Adjustment& adjustment, Digest& digest) {
  const auto survey = [&](Index first, Index last) {
    std::array<Ranking, 2> piece;
    for (Index station = first; station < last; ++station) {
      piece[0].offer(largest_error(adjustment.errors(station)), station);
      double squares = 0;
      for (const double shift : shift_of(adjustment, station)) squares += std::isnan(shift) ? 0 : square(shift);
      piece[1].offer(squares, station);
    }
    return piece;
  };
  Ranking weakest;
  Ranking moved;
  for (const auto& piece : parallel_pieces(adjustment.station_count(), kPiece, survey)) {
    weakest.merge(piece[0]);
    moved.merge(piece[1]);
  }
  digest.weakest = weakest.items();
  digest.moved = moved.items();
}

Excerpt operation_excerpt(const Network& network) {
  Excerpt excerpt{"Operations on the input", {"records", "operation"}};
  for (const auto& [name, records] : network.operations) excerpt.rows.push_back({std::to_string(records), name});
  return excerpt;
}

Excerpt relation_excerpt(const Adjustment& adjustment) {
  Excerpt excerpt{"Control relations", {"relation", "value"}};
  for (const auto& [name, value] : adjustment.control_relations)
    excerpt.rows.push_back({std::string(name), fmt::format("{:.2g}", value)});
  excerpt.note =
      fmt::format("Each is zero in a correct adjustment; the limit is {}.", adjustment.options().control_limit);
  return excerpt;
}

}  // namespace

double largest_error(const StationErrors& errors) {
  if (errors.estimated == 0) return 0;
  const double north = errors.cofactor(kNorth, kNorth);
  const double east = errors.cofactor(kEast, kEast);
  const double major =
      (north + east) / 2 + std::sqrt(square((north - east) / 2) + square(errors.cofactor(kNorth, kEast)));
  return std::sqrt(std::max((errors.estimated & kHorizontal) != 0 ? major : 0,
                            has_axis(errors.estimated, kUp) ? errors.cofactor(kUp, kUp) : 0));
}

Digest::Digest(const Adjustment& adjustment) : facts(facts_of(adjustment)) {
  constexpr Index kMostRows = 300;
  if (!adjustment.options().design) survey_observations(adjustment, *this);
  survey_stations(adjustment, *this);
  verdict = verdict_of(adjustment, suspect_count);
  sound = adjustment.is_solved() && adjustment.passes_checks() &&
          (!adjustment.summary.has_global_test() || adjustment.summary.passes_global_test());
  excerpts = {
      operation_excerpt(adjustment.network()),
      class_table(adjustment).head("Sigma0 by observation type", kMostRows),
      block_table(adjustment).head("Sigma0 by Helmert block", kMostRows),
      variance_table(adjustment).head("Variance components", kMostRows),
      observation_table(adjustment)
          .excerpt("Worst observations", worst,
                   "id,type,from,to,backsight,residual,sigma,redundancy,standardized,tau,flag"),
      station_table(adjustment)
          .excerpt(
              "Weakest stations", weakest,
              "id,sigma_north,sigma_east,sigma_up,local_north,local_east,ellipse_major,ellipse_minor,ellipse_azimuth"),
      station_table(adjustment)
          .excerpt("Most shifted stations", moved, "id,shift_north,shift_east,shift_up,horizontal_95,vertical_95"),
      rejection_table(adjustment).head("Rejected observations", kMostRows),
      control_table(adjustment).head("Fixed stations", kMostRows),
      parameter_table(adjustment).head("Parameters", kMostRows),
      pair_table(adjustment).head("Relative errors", kMostRows),
      relation_excerpt(adjustment)};
  std::erase_if(excerpts, [](const Excerpt& excerpt) { return excerpt.rows.empty(); });
}

std::vector<Source> distinct_sources(const Network& network) {
  NameTable seen;
  std::vector<Source> sources;
  for (const Source& source : network.sources) {
    if (seen.insert(source.name) == size_of(sources)) sources.push_back(source);
  }
  return sources;
}

Excerpt phase_excerpt(const Recorder& recorder) {
  Excerpt excerpt{"Time and memory",
                  {"phase", "seconds", "peak_MiB"},
                  {},
                  "The peak is that of the process when the phase last ended."};
  for (std::size_t phase = 0; phase < kPhaseNames.size(); ++phase) {
    const auto [seconds, peak_bytes] = recorder.phases[phase];
    excerpt.rows.push_back(
        {std::string(kPhaseNames[phase]), fmt::format("{:.3f}", seconds), std::to_string(peak_bytes / kMebibyte)});
  }
  return excerpt;
}

}  // namespace struve
