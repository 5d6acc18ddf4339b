#include <fmt/format.h>

#include "io/cli/command.hpp"
#include "io/cli/terminal.hpp"
#include "io/text/words.hpp"
#include "version.hpp"

namespace struve::cli {
namespace {

constexpr std::string_view kPurpose = "adjusts very large geodetic networks by least squares";
constexpr std::string_view kExitCodes =
    "0 success; 2 wrong usage or input; 3 not solvable or not converged;\n"
    "4 out of memory or disk, or a failed read or write; 5 a numerical check failed.\n";

std::string spelling(const Option& option) {
  return fmt::format("--{}{}{}", option.name, option.value.empty() ? "" : " ", option.value);
}

std::string as_roff(std::string_view text) {
  std::string result = "\\&";
  for (const char letter : text) result += letter == '-' ? "\\-" : std::string(1, letter);
  return result;
}

Exit print_completion(const Arguments& arguments) {
  arguments.expect_inputs(0, 0);
  std::string names;
  std::string options;
  std::string choices;
  for (const Command& command : commands()) {
    names += fmt::format("{} ", command.name);
    options += fmt::format("      {}) words='", command.name);
    for (const Option& option : command.options) {
      options += fmt::format(" --{}", option.name);
      const std::vector<std::string_view> values = split(option.value, "|");
      if (values.size() > 1)
        choices += fmt::format("      {}--{}) words='{}' ;;\n", command.name, option.name, fmt::join(values, " "));
    }
    options += "' ;;\n";
  }
  print(fmt::format(R"(_struve() {{
  local word=${{COMP_WORDS[COMP_CWORD]}} words=
  if ((COMP_CWORD == 1)); then
    words='{}--help --version'
  elif [[ $word == -* ]]; then
    case ${{COMP_WORDS[1]}} in
{}    esac
  else
    case ${{COMP_WORDS[1]}}${{COMP_WORDS[COMP_CWORD - 1]}} in
{}    esac
  fi
  mapfile -t COMPREPLY < <(compgen -W "$words" -- "$word")
}}
complete -o default -F _struve struve
)",
                    names, options, choices));
  return Exit::success;
}

Exit print_manual(const Arguments& arguments) {
  arguments.expect_inputs(0, 0);
  std::string text = fmt::format(
      ".TH STRUVE 1 \"\" \"struve {}\"\n.SH NAME\nstruve \\- {}\n.SH SYNOPSIS\n.B struve\n.I command\n[inputs] "
      "[options]\n.SH COMMANDS\n",
      kVersion, kPurpose);
  for (const Command& command : commands()) {
    text += fmt::format(".SS struve {} {}\n{}\n", as_roff(command.name), as_roff(command.synopsis),
                        as_roff(command.purpose));
    for (const Option& option : command.options)
      text += fmt::format(".TP\n.B {}\n{}\n", as_roff(spelling(option)), as_roff(option.help));
    text += fmt::format(".PP\nExample: {}\n", as_roff(command.example));
  }
  print(fmt::format("{}.SH EXIT STATUS\n{}.SH SEE ALSO\nThe manual in /usr/share/doc/struve.\n", text, kExitCodes));
  return Exit::success;
}

}  // namespace

std::string overview() {
  std::string text = fmt::format("struve {}.\n\nUsage: struve COMMAND [INPUT...] [OPTIONS]\n\n", kPurpose);
  for (const Command& command : commands()) text += fmt::format("  {:<12}{}\n", command.name, command.purpose);
  return fmt::format(
      "{}\nstruve COMMAND --help lists its options; struve --version gives the version.\n\nExample: {}\n\nExit: {}",
      text, commands().front().example, kExitCodes);
}

std::string help_for(const Command& command) {
  constexpr std::size_t kColumn = 26;
  std::string text = fmt::format("Usage: struve {} {}\n\n{}\n\n", command.name, command.synopsis, command.purpose);
  for (const Option& option : command.options) {
    std::string left = spelling(option);
    if (left.size() >= kColumn) left += '\n' + std::string(kColumn + 2, ' ');
    text += fmt::format("  {:<{}}{}\n", left, kColumn, option.help);
  }
  return fmt::format("{}\nExample: {}\n", text, command.example);
}

Command completion_command() {
  return {"completion",    "", "Print the completion script for bash.", "source <(struve completion)", {},
          print_completion};
}

Command manual_command() {
  return {"manual", "", "Print the manual page.", "struve manual | man -l -", {}, print_manual};
}

}  // namespace struve::cli
