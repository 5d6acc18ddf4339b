#pragma once

#include "io/options/settings.hpp"
#include "io/results/table.hpp"

namespace struve::cli {

/// Those of `struve adjust`, without the common ones.
Options adjustment_options();
/// Those of them that Queries answer.
Options query_options();
inline constexpr Option kSinexOption{
    "sinex", "ID,...", "write these stations, those of @FILE or all, with their covariance to solution.snx", true};

/// For the commands whose network is complete only when it is solved.
void answer_sinex(const Arguments& arguments, Adjustment& adjustment, const std::filesystem::path& directory,
                  OutputFiles& files);

/// For --save-network: `adjusted` is the adjustment's network with its results as the given values.
void save_network(const Adjustment& adjustment, const Network& adjusted, OutputFile& file);

/// The questions on the command line that moduli answer. They are checked before the adjustment starts.
class Queries {
 public:
  /// Adds the pairs to the network's own.
  Queries(const Arguments& arguments, Network& network);

  /// The stations and parameters that the questions are about; a station comes with the axis north.
  [[nodiscard]] std::vector<Unknown> subjects() const;
  /// Takes what the answers will need off the budget.
  void reserve_memory(AdjustOptions& options) const;
  /// Adjusts within what the answers leave of the memory budget. `clock` has run since the reading began.
  [[nodiscard]] Adjustment adjust(Network network, AdjustOptions options, const Stopwatch& clock) const;

  // These need an adjustment that still has its factor.
  [[nodiscard]] ResultTable function_table(const Adjustment& adjustment) const;
  /// Returns the text for the terminal.
  std::string answer(Adjustment& adjustment, const std::filesystem::path& directory, OutputFiles& files) const;

 private:
  std::vector<Index> stations_;
  std::vector<Index> sinex_stations_;
  Count sinex_bytes_ = 0;
  std::vector<std::string> function_names_;
  std::vector<std::vector<Adjustment::Coefficient>> functions_;
};

}  // namespace struve::cli
