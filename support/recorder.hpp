#pragma once

#include <array>
#include <map>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "support/progress.hpp"
#include "support/types.hpp"

namespace struve {

enum class Phase : std::uint8_t { read, approximate, order, assemble, factor, solve, inverse, statistics, write };
inline constexpr std::array<std::string_view, 9> kPhaseNames{"read",  "approximate", "order",      "assemble", "factor",
                                                             "solve", "inverse",     "statistics", "write"};

/// What a run has to tell besides its results: warnings, and where the time went. No stage decides anything by it.
struct Recorder {
  struct PhaseRecord {
    double seconds = 0;    ///< by the wall clock
    Count peak_bytes = 0;  ///< the process's peak resident size when the phase last ended
  };

  /// Rounds repeat stages, so a warning that is there already is not added.
  void warn(std::string warning);
  /// Keeps all the stations of which a warning names only the first few.
  void list(std::string_view what, std::span<const Index> stations) {
    lists[std::string(what)].assign(stations.begin(), stations.end());
  }
  void book(Phase phase, double seconds);
  /// For work of one phase that is done in the course of another.
  void move(Phase from, Phase to, double seconds) {
    book(from, -seconds);
    book(to, seconds);
  }

  std::function<void(std::string_view)> on_warning;  ///< hears each as it arises, so also those of a run that fails
  std::vector<std::string> warnings;
  std::map<std::string, std::vector<Index>> lists;
  std::array<PhaseRecord, kPhaseNames.size()> phases{};
  double total_seconds = 0;
  int factorizations = 0;
};

/// Books the time of a scope to a phase.
class PhaseTimer {
 public:
  PhaseTimer(Recorder& recorder, Phase phase) : recorder_(recorder), phase_(phase) {}
  PhaseTimer(const PhaseTimer&) = delete;
  PhaseTimer& operator=(const PhaseTimer&) = delete;
  ~PhaseTimer() { recorder_.book(phase_, stopwatch_.seconds()); }

 private:
  Recorder& recorder_;
  Phase phase_;
  Stopwatch stopwatch_;
};

}  // namespace struve
