#pragma once

#include "io/cli/settings.hpp"

namespace struve::cli {

Options query_options();

/// The questions on the command line that moduli answer. They are checked before the adjustment starts.
class Queries {
 public:
  /// Adds the pairs to the network's own.
  Queries(const Arguments& arguments, Network& network);

  /// While the adjustment still has its factor.
  void answer(const Adjustment& adjustment, const std::filesystem::path& directory, OutputFiles& files) const;

 private:
  std::vector<Index> stations_;
  std::vector<std::string> function_names_;
  std::vector<std::vector<Adjustment::Coefficient>> functions_;
};

}  // namespace struve::cli
