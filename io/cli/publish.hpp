#pragma once

// How a command hands over its results.

#include "io/cli/command.hpp"
#include "io/results/results.hpp"
#include "io/results/table.hpp"

namespace struve::cli {

/// Outputs that never replace a file that the command line reads, and a user's file only if it names that as an output.
OutputFiles output_files(const Arguments& arguments);

/// For a command that writes tables or matrices: throws now what writing them would throw for their place.
void check_table_directory(const Arguments& arguments);

/// Prints the first rows of each table under its title, and writes them whole if there is an --out.
void show_tables(const Arguments& arguments, const std::vector<std::pair<std::string, ResultTable>>& tables);

/// Adds the result files to `files`; `then` may add more before all are committed. Prints the summary.
Exit publish(Adjustment& adjustment, const Arguments& arguments, const std::filesystem::path& directory,
             OutputFiles& files, const std::function<void()>& then = {});

}  // namespace struve::cli
