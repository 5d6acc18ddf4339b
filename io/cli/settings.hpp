#pragma once

// The options that several commands share, and what they mean.

#include "io/cli/command.hpp"
#include "io/cli/publish.hpp"
#include "io/cli/terminal.hpp"
#include "io/formats/read_network.hpp"

namespace struve::cli {

Options reading_options();
Options solver_options();
Options result_options();

ReadOptions read_options(const Arguments& arguments);
/// Reads the inputs, with the approximate coordinates of --coordinates.
Network read_inputs(const Arguments& arguments);
/// From whichever of the options the command has. Scratch files go beside `output`.
AdjustOptions adjust_options(const Arguments& arguments, const std::filesystem::path& output);

/// A station of the network, or an InputError that names the option.
Index station_named(const Network& network, std::string_view name, std::string_view option);

}  // namespace struve::cli
