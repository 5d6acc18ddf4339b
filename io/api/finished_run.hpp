#pragma once

#include "io/options/queries.hpp"

namespace struve {

/// An adjustment with the options that shape its output.
class FinishedRun {
 public:
  FinishedRun(Adjustment adjustment, const cli::Arguments& arguments, cli::Queries queries);

  /// First restores the threads for which the factor has workspaces.
  Adjustment& resume();
  [[nodiscard]] const Adjustment& adjustment() const { return adjustment_; }
  [[nodiscard]] const RunRecord& record() const { return record_; }
  /// Outputs that never replace a file that the run read.
  [[nodiscard]] OutputFiles output_files(const std::string& named = {}) const;
  [[nodiscard]] ResultTable function_table() { return queries_.function_table(resume()); }
  /// The results, the saved network, both or neither. An empty path is left out.
  void write(const std::filesystem::path& directory, const std::string& network_path = {});

 private:
  Adjustment adjustment_;
  cli::Queries queries_;
  RunRecord record_;
  std::vector<std::string> inputs_;  // absolute, since the working directory may change
  int threads_;
};

}  // namespace struve
