#pragma once

#include "io/results/tables.hpp"

namespace struve {

/// What the reports say, in words and short tables. One pass over the observations and stations makes it.
struct Digest {
  static constexpr int kBins = 41;
  static constexpr double kBinWidth = 0.25;

  explicit Digest(const Adjustment& adjustment);

  bool sound = false;  ///< converged, wholly determined, and every check and the global test passed
  std::vector<std::string> verdict;
  std::vector<std::pair<std::string, std::string>> facts;
  Count suspect_count = 0;
  std::vector<Index> suspects;           ///< the first few thousand
  std::vector<Index> worst;              ///< observations, by the size of w
  std::vector<Index> weakest;            ///< stations, by their largest error
  std::vector<Index> moved;              ///< stations, by the length of their shift
  std::array<Count, kBins> histogram{};  ///< of w or τ, as the errors are scaled; the outer bins take all beyond them
  std::vector<Excerpt> excerpts;
};

/// The major axis of a station's ellipse, or its height error if that is larger. A priori; 0 if it has none.
double largest_error(const StationErrors& errors);

/// A reader may have come back to a file.
std::vector<Source> distinct_sources(const Network& network);

/// Seconds and peak memory by phase.
Excerpt phase_excerpt(const Recorder& recorder);

/// For the terminal: at most ten lines.
std::string brief_report(const Adjustment& adjustment, const Digest& digest, const std::filesystem::path& directory);
std::string text_report(const Adjustment& adjustment, const Digest& digest);

}  // namespace struve
