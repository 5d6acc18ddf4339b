#pragma once

#include <map>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "io/text/byte_reader.hpp"
#include "support/progress.hpp"
#include "support/types.hpp"

namespace struve::cli {

struct Option {
  std::string_view name;
  std::string_view value;  ///< its name in the help, or its choices parted by bars; empty for a flag
  std::string_view help;
  bool repeats = false;
};
using Options = std::vector<Option>;

inline Options operator+(Options first, const Options& second) {
  first.insert(first.end(), second.begin(), second.end());
  return first;
}

/// A command line, with the settings of its options file. Everything wrong with it throws InputError.
class Arguments {
 public:
  Arguments(std::string_view command_name, const Options& options, const std::vector<std::string>& words);

  [[nodiscard]] bool has(const std::string& name) const { return values.contains(name); }
  [[nodiscard]] std::vector<std::string> all(const std::string& name) const;
  /// Without a fallback the option is required.
  [[nodiscard]] std::string text(const std::string& name, std::optional<std::string_view> fallback = {}) const;
  [[nodiscard]] std::optional<double> number(const std::string& name, double least, double most) const;
  [[nodiscard]] std::optional<Index> integer(const std::string& name, Index least, Index most) const;
  /// The place of the value among the option's choices; the first by default.
  [[nodiscard]] Index choice(const std::string& name) const;
  void expect_inputs(std::size_t least, std::size_t most = SIZE_MAX) const;

  /// The same input for every call, since a pipe can be read only once.
  [[nodiscard]] const Input& file(const std::string& path) const;
  [[nodiscard]] const Options& options() const { return options_; }

  std::string command;
  std::vector<std::string> inputs;
  std::map<std::string, std::vector<std::string>> values;
  Stopwatch clock;
  // Who hears of the run: the terminal, or a caller of the library.
  Progress progress;
  std::function<void(std::string_view)> on_warning;

 private:
  [[nodiscard]] const Option& find(std::string_view name) const;
  void set(const std::string& name, const std::vector<std::string>& given);
  void read_options_file(const std::string& path);

  const Options& options_;
  mutable std::map<std::string, Input> opened_;
};

}  // namespace struve::cli
