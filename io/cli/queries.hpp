#pragma once

#include "io/cli/settings.hpp"

namespace struve::cli {

Options query_options();
inline constexpr Option kSinexOption{
    "sinex", "ID,...", "write these stations, those of @FILE or all, with their covariance to solution.snx", true};

/// For the commands whose network is complete only when it is solved.
void answer_sinex(const Arguments& arguments, Adjustment& adjustment, const std::filesystem::path& directory,
                  OutputFiles& files);

/// The questions on the command line that moduli answer. They are checked before the adjustment starts.
class Queries {
 public:
  /// Adds the pairs to the network's own.
  Queries(const Arguments& arguments, Network& network);

  /// Takes what the answers will need off the budget of the adjustment.
  void reserve_memory(AdjustOptions& options) const;
  /// While the adjustment still has its factor.
  void answer(Adjustment& adjustment, const std::filesystem::path& directory, OutputFiles& files) const;

 private:
  std::vector<Index> stations_;
  std::vector<Index> sinex_stations_;
  Count sinex_bytes_ = 0;
  std::vector<std::string> function_names_;
  std::vector<std::vector<Adjustment::Coefficient>> functions_;
};

}  // namespace struve::cli
