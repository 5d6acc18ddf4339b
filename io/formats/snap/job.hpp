#pragma once

#include "io/formats/snap/file_chain.hpp"

namespace struve::snap {

/// A command, kept until the files that it refers to have been read.
struct Command {
  Place place;
  std::string keyword;  ///< in lower case
  std::string arguments;
};

/// A file of stations or observations.
struct DataFile {
  Place place;       ///< of the command that names it
  std::string name;  ///< as that gives it
  Input input;
  bool is_table = false;
  std::map<std::string, std::string> settings;  ///< of a table, by keys in lower case
  double error_factor = 1;
};

/// What the command files of a job say.
struct Job {
  enum class Mode : std::uint8_t { adjustment, data_check, network_analysis, free_net };

  Mode mode = Mode::adjustment;
  Axes held = 0;  ///< at every station, in one or two dimensions
  std::optional<DataFile> coordinates;
  std::vector<DataFile> data;

  bool ignores_deformation = false;
  std::optional<Place> geoid;  ///< of the command that names a geoid model
  bool ignores_missing_stations = false;
  NameTable ignored_if_missing;

  std::vector<Command> rejections;   ///< reject, ignore and accept
  std::vector<Command> constraints;  ///< fix, free and float, and the errors of the last
  std::vector<Command> selections;   ///< which leave out or reweight observations
  std::vector<Command> parameters;
};

/// Whether the start of a file looks like a command file.
bool is_command_file(std::string_view head);
/// Reads a command file and those that it includes.
Job read_job(TextReader& text, Reading& reading, FileChain& files);

/// Calls `visit(keyword, words)` for each command, at its place. What it throws, or leaves of the words, is a fault.
void for_each_command(std::span<const Command> commands, Reading& reading,
                      const std::function<void(std::string_view, Words&)>& visit);

}  // namespace struve::snap
