#include "io/options/arguments.hpp"

#include <fmt/format.h>

#include <boost/program_options/options_description.hpp>
#include <boost/program_options/parsers.hpp>
#include <cmath>

#include "io/text/numbers.hpp"
#include "io/text/text_reader.hpp"
#include "io/text/words.hpp"
#include "struve/errors.hpp"

namespace struve::cli {

Arguments::Arguments(std::string_view command_name, const Options& options, const std::vector<std::string>& words)
    : command(command_name), options_(options) {
  namespace po = boost::program_options;
  po::options_description described;
  for (const Option& option : options) {
    const std::string name = option.name == "help" ? "help,h" : std::string(option.name);
    if (option.value.empty()) {
      described.add_options()(name.c_str(), "");
    } else {
      described.add_options()(name.c_str(), po::value<std::string>(), "");
    }
  }
  try {
    const int style = po::command_line_style::default_style & ~po::command_line_style::allow_guessing;
    for (const po::option& parsed :
         po::command_line_parser(words).options(described).style(style).allow_unregistered().run().options) {
      if (parsed.position_key >= 0) {
        inputs.push_back(parsed.value.front());
      } else {
        set(parsed.string_key, parsed.value);
      }
    }
  } catch (const po::error& error) {
    throw InputError(error.what());
  }
  if (has("options")) read_options_file(text("options"));
}

const Option& Arguments::find(std::string_view name) const {
  const auto found = std::ranges::find(options_, name, &Option::name);
  if (found != options_.end()) return *found;
  std::vector<std::string> names;
  for (const Option& option : options_) names.push_back(fmt::format("--{}", option.name));
  const std::string given = name.starts_with('-') ? std::string(name) : fmt::format("--{}", name);
  const std::string hint = suggest(given, std::vector<std::string_view>(names.begin(), names.end()));
  throw InputError(fmt::format("{} has no option {}{}", command, given,
                               hint.empty() ? fmt::format("; see struve {} --help", command) : hint));
}

void Arguments::set(const std::string& name, const std::vector<std::string>& given) {
  const Option& option = find(name);
  if (has(name) && !option.repeats && values[name] != given) throw InputError(fmt::format("--{} is given twice", name));
  if (option.value.empty() != given.empty())
    throw InputError(fmt::format("--{} {} value", name, given.empty() ? "needs a" : "takes no"));
  const std::vector<std::string_view> choices = split(option.value, "|");
  if (choices.size() > 1 && std::ranges::count(choices, given.front()) == 0) {
    throw InputError(fmt::format("--{} is one of {}, not {}{}", name, fmt::join(choices, ", "), quote(given.front()),
                                 suggest(given.front(), choices)));
  }
  std::vector<std::string>& stored = values[name];
  if (stored.empty() || option.repeats) stored.insert(stored.end(), given.begin(), given.end());
}

void Arguments::read_options_file(const std::string& path) {
  auto overriding = std::exchange(values, {});
  TextReader file(Input::file(path), {});
  for (int number = 1; const auto whole = file.read_line(); ++number) {
    std::string_view line = trim(whole->substr(0, whole->find(" #")));
    if (line.empty() || line.starts_with('#')) continue;
    if (line.starts_with("--")) line.remove_prefix(2);
    const std::string name(line.substr(0, line.find_first_of("= \t")));
    std::string_view value = trim(line.substr(name.size()));
    if (value.starts_with('=')) value = trim(value.substr(1));
    if (value.size() > 1 && value.starts_with('"') && value.ends_with('"')) value = value.substr(1, value.size() - 2);
    try {
      if (name == "options") throw InputError("an options file cannot name another");
      const bool is_flag = find(name).value.empty();
      if (is_flag && (value == "false" || value == "no")) continue;
      const bool bare = value.empty() || (is_flag && (value == "true" || value == "yes"));
      set(name, bare ? std::vector<std::string>() : std::vector{std::string(value)});
    } catch (const InputError& error) {
      throw InputError(fmt::format("{}:{}: {}", path, number, error.what()));
    }
  }
  overriding.merge(values);
  values = std::move(overriding);
}

std::vector<std::string> Arguments::all(const std::string& name) const {
  return has(name) ? values.at(name) : std::vector<std::string>();
}

std::string Arguments::text(const std::string& name, std::optional<std::string_view> fallback) const {
  if (has(name) && values.at(name).front().empty()) throw InputError(fmt::format("--{} is empty", name));
  if (has(name)) return values.at(name).front();
  if (!fallback) throw InputError(fmt::format("{} needs --{} {}", command, name, find(name).value));
  return std::string(*fallback);
}

std::optional<double> Arguments::number(const std::string& name, double least, double most) const {
  if (!has(name)) return std::nullopt;
  const double value = plain_number(text(name));
  if (!(value >= least && value <= most))
    throw InputError(fmt::format("--{} needs a number from {} to {}, not {}", name, least, most, quote(text(name))));
  return value;
}

std::optional<Index> Arguments::integer(const std::string& name, Index least, Index most) const {
  const std::optional<double> value = number(name, least, most);
  if (!value) return std::nullopt;
  if (*value != std::floor(*value))
    throw InputError(fmt::format("--{} needs a whole number, not {}", name, text(name)));
  return static_cast<Index>(*value);
}

Index Arguments::choice(const std::string& name) const {
  const std::vector<std::string_view> choices = split(find(name).value, "|");
  return static_cast<Index>(std::ranges::find(choices, text(name, choices.front())) - choices.begin());
}

const Input& Arguments::file(const std::string& path) const {
  if (!opened_.contains(path)) opened_.emplace(path, Input::file(path));
  return opened_.at(path);
}

void Arguments::expect_inputs(std::size_t least, std::size_t most) const {
  if (inputs.size() > most)
    throw InputError(fmt::format("{} does not expect {}; see struve {} --help", command, quote(inputs[most]), command));
  if (inputs.size() < least)
    throw InputError(
        fmt::format("{} needs {}; see struve {} --help", command, least == 1 ? "an input" : "two inputs", command));
}

}  // namespace struve::cli
