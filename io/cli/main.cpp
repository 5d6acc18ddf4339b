#include <fmt/core.h>

#include <algorithm>
#include <filesystem>
#include <mutex>

#include "io/cli/publish.hpp"
#include "io/cli/terminal.hpp"
#include "io/options/settings.hpp"
#include "io/text/words.hpp"
#include "struve/errors.hpp"
#include "support/parallel.hpp"
#include "version.hpp"

namespace struve::cli {

const std::vector<Command>& commands() {
  static const std::vector<Command> all = [] {
    std::vector<Command> list{adjust_command(),     plan_command(),       check_command(),    compare_command(),
                              convert_command(),    generate_command(),   split_command(),    reduce_command(),
                              join_command(),       back_solve_command(), step_command(),     export_command(),
                              conditions_command(), zero_test_command(),  classics_command(), completion_command(),
                              manual_command()};
    for (Command& command : list) command.options = command.options + common_options();
    return list;
  }();
  return all;
}

namespace {

constexpr const char* kNoThreads = "the limits (ulimit) allow no more threads; try fewer --threads";

Exit dispatch(std::vector<std::string> words) {
  if (words.size() == 2 && words[0] == "help") words = {words[1], "--help"};
  if (words.empty() || words[0] == "--help" || words[0] == "-h" || words[0] == "help") {
    print(overview());
    return words.empty() ? Exit::usage : Exit::success;
  }
  if (words[0] == "--version") {
    print(fmt::format("struve {}\n", kVersion));
    return Exit::success;
  }
  const auto command = std::ranges::find(commands(), words[0], &Command::name);
  if (command == commands().end()) {
    std::vector<std::string_view> names{"--help", "--version"};
    std::ranges::transform(commands(), std::back_inserter(names), &Command::name);
    const std::string hint = suggest(words[0], names);
    throw InputError(
        fmt::format("there is no command {}{}", quote(words[0]), hint.empty() ? "; struve --help lists them" : hint));
  }
  Arguments arguments(command->name, command->options, {words.begin() + 1, words.end()});
  if (arguments.has("help")) {
    print(help_for(*command));
    return Exit::success;
  }
  set_quiet(arguments.has("quiet"));
  arguments.progress = terminal_progress();
  arguments.on_warning = hold_warning;
  set_thread_count(arguments.integer("threads", 0, 1024).value_or(0));
  check_table_directory(arguments);
  return command->run(arguments);
}

/// Prints the exception that is being handled.
Exit report_failure() {
  const auto fail = [](Exit code, std::string_view message) {
    print_error(message);
    return code;
  };
  try {
    throw;
  } catch (const InputError& error) {
    return fail(Exit::usage, error.what());
  } catch (const UnsolvableError& error) {
    return fail(Exit::unsolved, error.what());
  } catch (const ResourceError& error) {
    return fail(Exit::resources, error.what());
  } catch (const std::system_error& error) {
    return fail(Exit::resources, error.code() == std::errc::resource_unavailable_try_again ? kNoThreads : error.what());
  } catch (const std::bad_alloc&) {
    return fail(Exit::resources, "out of memory; --memory makes struve keep to a budget");
  } catch (const std::exception& error) {
    if (std::string_view(error.what()).starts_with("pthread_"))  // oneTBB has no type for it
      return fail(Exit::resources, kNoThreads);
    return fail(Exit::fault, std::string("a fault in struve itself: ") + error.what());
  }
}

/// oneTBB's threads start each other, and nothing catches their failure to do so. Outputs have no names yet, so the
/// process can end on the spot.
[[noreturn]] void end_by_uncaught_failure() {
  static std::mutex first_only;
  first_only.lock();
  if (!std::current_exception()) std::abort();
  try {
    std::_Exit(static_cast<int>(report_failure()));
  } catch (const std::bad_alloc&) {
    std::_Exit(static_cast<int>(Exit::resources));
  } catch (...) {
    std::abort();
  }
}

Exit run(std::span<char*> words) {
  std::set_terminate(end_by_uncaught_failure);
  try {
    const Exit code = dispatch({words.begin(), words.end()});
    if (code == Exit::success) check_standard_output();
    return code;
  } catch (const std::exception&) {
    return report_failure();
  }
}

}  // namespace
}  // namespace struve::cli

int main(int count, char** words) {
  struve::cli::guard_streams();
  return static_cast<int>(struve::cli::run(std::span(words, count).subspan(1)));
}
