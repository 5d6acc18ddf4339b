#pragma once

// The folder that `split` makes, and that the steps of its Makefile work in.

#include "io/formats/blocks/step_files.hpp"
#include "io/options/arguments.hpp"

namespace struve::cli {

inline constexpr const char* kPlanFile = "steps/plan";
inline constexpr const char* kWholeFile = "steps/network.snet";
inline constexpr const char* kOrderFile = "steps/order";
inline constexpr const char* kCycleFile = "steps/cycle";
inline constexpr const char* kVerdictFile = "steps/reviewed";  ///< exists once no further cycle is wanted
inline constexpr const char* kGatheredFile = "steps/gathered";
inline constexpr const char* kKeptFile = "steps/kept.solution";
inline constexpr const char* kResultsFolder = "results";

/// Those that `split` and `make OPTIONS=...` hand on to the steps.
Options step_options();

/// The checksum that a network gives the file as its source.
std::string identity_of_file(const std::filesystem::path& path);

/// Removes what the steps have made in a folder, or only what they make anew in each cycle. A file stays unless it
/// begins as struve's do.
void remove_products(const std::filesystem::path& folder, bool of_all_cycles);
bool is_product(const std::filesystem::path& path);

/// The whole network as the blocks now have it.
class WholeNetwork {
 public:
  WholeNetwork(const BlockPlan& plan, const Arguments& arguments, bool with_lines);

  /// The numbers in it of the next block's observations.
  std::vector<Index> next_numbers();

  Network network;
  std::vector<std::string> identities;  ///< of the blocks
  OrderReader order;

 private:
  std::map<Index, std::vector<Index>> edited_;
  Index next_ = 0;
};

/// Compares the blocks and the options with those of the last `make`, and removes all that they make stale.
void prepare_steps(const BlockPlan& plan, const Arguments& arguments);

/// Writes one of the steps' files, whole or not at all.
void write_product(const std::string& path, const std::function<void(OutputFile&)>& write);

}  // namespace struve::cli
