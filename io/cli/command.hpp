#pragma once

#include "io/options/arguments.hpp"

namespace struve::cli {

enum class Exit : std::uint8_t { success = 0, fault = 1, usage = 2, unsolved = 3, resources = 4, check_failed = 5 };

/// The help, the manual page and the completion are all made from these.
struct Command {
  std::string_view name;
  std::string_view synopsis;
  std::string_view purpose;
  std::string_view example;
  Options options;
  Exit (*run)(const Arguments&);
};

const std::vector<Command>& commands();

Command adjust_command();
Command plan_command();
Command check_command();
Command compare_command();
Command convert_command();
Command generate_command();
Command split_command();
Command reduce_command();
Command join_command();
Command back_solve_command();
Command step_command();
Command export_command();
Command conditions_command();
Command zero_test_command();
Command classics_command();
Command completion_command();
Command manual_command();

std::string overview();
std::string help_for(const Command& command);

}  // namespace struve::cli
