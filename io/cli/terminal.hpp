#pragma once

#include <span>
#include <string>

#include "support/progress.hpp"

namespace struve::cli {

// All text passes through printable(), so no name from an input can steer the terminal.

/// Makes a closed stream, a broken pipe or a limit on file sizes a failed write: no signal ends the run, and no file
/// takes the number of a closed stream.
void guard_streams();
/// Throws ResourceError if any text for standard output was lost. Until then a command goes on, and writes its files.
void check_standard_output();
/// Sends say() to standard error, since standard output carries a file.
void leave_standard_output();
/// Silences say(), warn() and progress.
void set_quiet(bool quiet);
/// To standard output: what the command was asked to show.
void print(std::string_view text);
/// To standard output: an account of what the command wrote elsewhere.
void say(std::string_view text);
void warn(std::span<const std::string> warnings);
/// Keeps a warning, which may be the cause of a later error. Any thread may call it.
void hold_warning(std::string_view warning);
/// First prints the held warnings that are not yet shown, even when quiet.
void print_error(std::string_view lines);

/// On standard error, once a phase has lasted a second: one line with the time left on a terminal, else plain lines.
Progress terminal_progress();

}  // namespace struve::cli
