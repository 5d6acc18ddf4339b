#pragma once

// The options that several commands share, and what they mean.

#include "io/cli/command.hpp"
#include "io/cli/terminal.hpp"
#include "io/formats/read_network.hpp"
#include "io/results/results.hpp"
#include "io/results/table.hpp"

namespace struve::cli {

Options reading_options();
Options solver_options();
Options result_options();

ReadOptions read_options(const Arguments& arguments);
/// Reads the inputs, with the approximate coordinates of --coordinates.
Network read_inputs(const Arguments& arguments);
/// From whichever of the options the command has. Scratch files go beside `output`.
AdjustOptions adjust_options(const Arguments& arguments, const std::filesystem::path& output);
/// Outputs that never replace a file that the command line reads.
OutputFiles output_files(const Arguments& arguments);

/// A station of the network, or an InputError that names the option.
Index station_named(const Network& network, std::string_view name, std::string_view option);

/// Prints the first rows of each table under its title, and writes them whole if there is an --out.
void show_tables(const Arguments& arguments, const std::vector<std::pair<std::string, ResultTable>>& tables);

/// Adds the result files to `files`; `then` may add more before all are committed. Prints the summary.
Exit publish(Adjustment& adjustment, const Arguments& arguments, const std::filesystem::path& directory,
             OutputFiles& files, const std::function<void()>& then = {});

}  // namespace struve::cli
