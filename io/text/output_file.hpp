#pragma once

#include <filesystem>
#include <functional>
#include <memory>
#include <optional>
#include <vector>

#include "io/text/text_buffer.hpp"

namespace struve {

class Fingerprint;
class Depot;

/// Where the bytes for a path go, at the end of its symbolic links.
struct Destination {
  explicit Destination(const std::filesystem::path& given);

  std::filesystem::path path;  ///< absolute
  bool is_stream = false;      ///< a device, a pipe or an open descriptor, which is written to and never replaced
  int descriptor = -1;         ///< of this process, for a path such as /dev/stdout
};

/// A hidden name in the directory for which `take(name)` succeeded; names that are in use are passed over. Empty, with
/// errno set, if it fails otherwise.
std::string take_temporary_name(const std::filesystem::path& directory, const std::function<bool(const char*)>& take);

/// A file that has no name until its set is committed, or a stream. Failures throw ResourceError.
class OutputFile {
 public:
  /// With a depot, the file waits there and needs no descriptor of its own.
  explicit OutputFile(std::filesystem::path path, std::shared_ptr<Depot> depot = nullptr);
  OutputFile(const OutputFile&) = delete;
  OutputFile& operator=(const OutputFile&) = delete;
  ~OutputFile();

  void write(std::string_view bytes);
  /// Writes what `format(text, first, last)` makes of all pieces of [0, count), in order. Pieces are formatted on all
  /// threads while earlier ones are written.
  void write_rows(Index count, const std::function<void(TextBuffer&, Index, Index)>& format);
  [[nodiscard]] bool is_stream() const { return destination_.is_stream; }

 private:
  friend class OutputFiles;
  static std::shared_ptr<Depot> make_depot(const std::filesystem::path& path);
  [[noreturn]] void fail() const;
  void open();
  void put(std::string_view bytes);
  /// Waits until the bytes are on the disk, or ends the stream.
  void sync();
  /// Gives the file a temporary name beside its destination, and closes it.
  void stage();

  std::filesystem::path path_;
  Destination destination_;
  std::unique_ptr<Fingerprint> fingerprint_;
  std::shared_ptr<Depot> depot_;
  std::vector<std::pair<Count, Count>> extents_;  // in the depot: offset and size
  std::string temporary_;                         // its name while it has one that is not the final one
  int descriptor_ = -1;
  Count unflushed_ = 0;
};

}  // namespace struve
