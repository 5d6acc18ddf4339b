#pragma once

#include <filesystem>
#include <functional>
#include <list>
#include <vector>

#include "io/text/text_buffer.hpp"

namespace struve {

/// A file that has no name until its set is committed. Failures throw ResourceError.
class OutputFile {
 public:
  explicit OutputFile(std::filesystem::path path);
  OutputFile(const OutputFile&) = delete;
  OutputFile& operator=(const OutputFile&) = delete;
  ~OutputFile();

  void write(std::string_view bytes);
  /// Writes what `format(text, first, last)` makes of all pieces of [0, count), in order. Pieces are formatted on all
  /// threads while earlier ones are written.
  void write_rows(Index count, const std::function<void(TextBuffer&, Index, Index)>& format);

 private:
  friend class OutputFiles;
  [[noreturn]] void fail() const;
  void link_beside_target();
  [[nodiscard]] bool equals_target() const;

  std::filesystem::path path_;
  std::string temporary_;  // its name while it has one that is not the final one
  int descriptor_ = -1;
};

/// Files that appear together or not at all. Until commit(), whatever stands at their paths stays as it is, however
/// the process ends.
class OutputFiles {
 public:
  /// No input is ever replaced or removed.
  explicit OutputFiles(std::vector<std::string> inputs = {}) : inputs_(std::move(inputs)) {}

  /// Throws InputError if the path is that of an input or a directory, or cannot be made.
  void check(const std::filesystem::path& path) const;
  OutputFile& create(const std::filesystem::path& path);
  /// Has commit() remove a file of an earlier run, unless this run makes it too.
  void supersede(const std::filesystem::path& path) { superseded_.push_back(path); }
  /// With `keep_equal`, a file that would not change keeps its time, so that make sees nothing new.
  void commit(bool keep_equal = false);

 private:
  [[nodiscard]] bool is_input(const std::filesystem::path& path) const;

  std::vector<std::string> inputs_;
  std::list<OutputFile> files_;
  std::vector<std::filesystem::path> superseded_;
};

}  // namespace struve
