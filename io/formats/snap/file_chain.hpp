#pragma once

#include "io/formats/snap/lines.hpp"

namespace struve::snap {

/// The files that name files, from the job inwards. It finds what they name, and refuses loops.
class FileChain {
 public:
  /// The current source is the job.
  explicit FileChain(Reading& reading);

  /// Beside the current source, the job or the file `near`, perhaps without its extension. Jobs come from Windows, so
  /// `\` parts folders, and a name in other capitals will do.
  [[nodiscard]] std::optional<Input> find(std::string_view name, std::string_view extension,
                                          const std::string& near = {}) const;
  /// Throws InputError if there is none.
  [[nodiscard]] Input require(std::string_view name, std::string_view extension) const;
  /// Calls `visit` for each line of a file, and makes faults of what it throws. Throws InputError for a loop.
  void read(const Input& input, const std::function<void(Words&)>& visit);

 private:
  Reading& reading_;
  std::vector<std::string> open_;
  Count files_read_ = 0;
};

}  // namespace struve::snap
