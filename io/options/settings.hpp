#pragma once

// The options that several commands share, and what they mean.

#include "io/formats/read_network.hpp"
#include "io/options/arguments.hpp"
#include "io/results/results.hpp"

namespace struve::cli {

Options common_options();
Options reading_options();
Options memory_options();
Options solver_options();
Options result_options();

ReadOptions read_options(const Arguments& arguments);
/// Reads the inputs, with the approximate coordinates of --coordinates.
Network read_inputs(const Arguments& arguments);
/// From whichever of the options the command has. Scratch files go beside `output`.
AdjustOptions adjust_options(const Arguments& arguments, const std::filesystem::path& output);

/// The paths that a command line names.
struct NamedFiles {
  std::vector<std::string> inputs;
  std::vector<std::string> outputs;
};
NamedFiles files_of(const Arguments& arguments);
RunRecord record_of(const Arguments& arguments);

/// A station of the network, or an InputError that names the option.
Index station_named(const Network& network, std::string_view name, std::string_view option);

}  // namespace struve::cli
