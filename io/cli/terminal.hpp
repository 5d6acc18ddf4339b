#pragma once

#include <span>
#include <string>

#include "support/progress.hpp"

namespace struve::cli {

// All text passes through printable(), so no name from an input can steer the terminal.

/// Silences say(), warn() and progress.
void set_quiet(bool quiet);
/// To standard output: what the command was asked to show.
void print(std::string_view text);
/// To standard output: an account of what the command wrote elsewhere.
void say(std::string_view text);
void warn(std::span<const std::string> warnings);
void print_error(std::string_view lines);

/// On standard error, once a phase has lasted a second: one line with the time left on a terminal, else plain lines.
Progress terminal_progress();

}  // namespace struve::cli
