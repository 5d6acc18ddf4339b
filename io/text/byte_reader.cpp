#include "io/text/byte_reader.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <unistd.h>
#include <xxhash.h>
#include <zlib.h>

#include <array>
#include <cstdio>
#include <cstring>
#include <filesystem>
#include <optional>

#include "io/text/stored_path.hpp"
#include "struve/errors.hpp"

namespace struve {
namespace {

/// The bytes of a file or pipe, unpacked if they begin as gzip does. zlib's gzread would drop, unseen, whatever follows
/// the compressed data.
class File {
 public:
  explicit File(const std::string& path) : path_(path), file_(std::fopen(path.c_str(), "rbe")) {
    if (!file_) throw InputError(fmt::format("{}: cannot be read: {}", path, std::strerror(errno)));
    refill();
    packed_ = stream_.avail_in >= 2 && stored_[0] == 0x1F && stored_[1] == 0x8B;
    if (packed_ && inflateInit2(&stream_, kGzipWindow) != Z_OK) throw std::bad_alloc();
  }
  File(const File&) = delete;
  File& operator=(const File&) = delete;
  ~File() { inflateEnd(&stream_); }

  std::size_t read(std::span<char> buffer) {
    if (packed_) return unpack(buffer);
    const std::size_t waiting = std::min<std::size_t>(stream_.avail_in, buffer.size());
    std::memcpy(buffer.data(), stream_.next_in, waiting);
    skip(waiting);
    return waiting + read_stored(buffer.data() + waiting, buffer.size() - waiting);
  }
  [[nodiscard]] std::size_t position() const { return bytes_read_ - stream_.avail_in; }

 private:
  static constexpr int kGzipWindow = 16 + MAX_WBITS;
  struct Close {
    void operator()(std::FILE* file) const { static_cast<void>(std::fclose(file)); }
  };

  std::size_t read_stored(void* target, std::size_t size) {
    const std::size_t count = std::fread(target, 1, size, file_.get());
    if (std::ferror(file_.get()) != 0) throw ResourceError(fmt::format("{}: {}", path_, std::strerror(errno)));
    bytes_read_ += count;
    return count;
  }
  bool refill() {
    stream_.next_in = stored_.data();
    stream_.avail_in = static_cast<uInt>(read_stored(stored_.data(), stored_.size()));
    return stream_.avail_in > 0;
  }
  void skip(std::size_t count) {
    stream_.next_in += count;
    stream_.avail_in -= static_cast<uInt>(count);
  }

  /// Several gzip members may follow each other, and zeros may pad the last.
  std::size_t unpack(std::span<char> buffer) {
    stream_.next_out = reinterpret_cast<Bytef*>(buffer.data());
    stream_.avail_out = static_cast<uInt>(buffer.size());
    while (stream_.avail_out > 0) {
      if (stream_.avail_in == 0 && !refill() && between_members_) break;
      if (between_members_ && *stream_.next_in == 0) {
        skip(1);
        continue;
      }
      if (between_members_ && *stream_.next_in != 0x1F)
        throw InputError("plain text follows the gzip data; unpack the file, add the text, and pack it again");
      const int status = inflate(&stream_, Z_NO_FLUSH);
      if (status != Z_OK && status != Z_STREAM_END) throw InputError("the gzip data is damaged or cut off");
      between_members_ = status == Z_STREAM_END;
      if (between_members_) inflateReset(&stream_);
    }
    return buffer.size() - stream_.avail_out;
  }

  std::string path_;
  std::unique_ptr<std::FILE, Close> file_;
  std::array<Bytef, 1 << 14> stored_{};
  std::size_t bytes_read_ = 0;
  z_stream stream_{};
  bool packed_ = false;
  bool between_members_ = false;
};

/// Beyond this a pipe would take too much of a small `--memory`.
constexpr std::size_t kLongestPipeInMemory = std::size_t{4} << 20;

/// A file without a name, which vanishes when it is closed.
std::shared_ptr<std::FILE> temporary_file(const std::string& purpose) {
  const char* chosen = std::getenv("TMPDIR");  // NOLINT(concurrency-mt-unsafe): nothing sets it
  std::string path = std::string(chosen != nullptr ? chosen : "/var/tmp") + "/struve-XXXXXX";
  const int descriptor = mkostemp(path.data(), O_CLOEXEC);
  std::FILE* file = descriptor < 0 || unlink(path.c_str()) != 0 ? nullptr : fdopen(descriptor, "wb");
  if (file == nullptr)
    throw ResourceError(fmt::format("{}: cannot be copied to {}: {}; TMPDIR names another folder", purpose, path,
                                    std::strerror(errno)));
  return {file, [](std::FILE* open) { static_cast<void>(std::fclose(open)); }};
}

}  // namespace

std::size_t Input::size() const {
  std::error_code failure;
  const std::size_t bytes = contents ? contents->size() : std::filesystem::file_size(stored_path(*this), failure);
  return failure ? 0 : bytes;
}

Input Input::file(const std::string& path) {
  std::error_code failure;
  const auto status = std::filesystem::status(path, failure);
  if (failure) throw InputError(fmt::format("{}: cannot be read: {}", path, failure.message()));
  if (std::filesystem::is_directory(status)) throw InputError(path + ": is a directory, not a file");
  if (std::filesystem::is_regular_file(status)) return {path, nullptr};
  if (!std::filesystem::is_fifo(status)) throw InputError(path + ": is neither a file nor a pipe");
  File pipe(path);
  std::string contents;
  std::string piece(1 << 16, '\0');
  Input input{path};
  for (std::size_t count = 1; count > 0;) {
    try {
      count = pipe.read(piece);
    } catch (const InputError& error) {
      throw InputError(fmt::format("{}: {}", path, error.what()));
    }
    contents.append(piece, 0, count);
    if (!input.copy && contents.size() > kLongestPipeInMemory) input.copy = temporary_file(path);
    if (!input.copy) continue;
    if (std::fwrite(contents.data(), 1, contents.size(), input.copy.get()) < contents.size() ||
        std::fflush(input.copy.get()) != 0)
      throw ResourceError(
          fmt::format("{}: cannot be copied: {}; TMPDIR names another folder", path, std::strerror(errno)));
    contents.clear();
  }
  return input.copy ? input : text(path, std::move(contents));
}

Input Input::text(std::string name, std::string contents) {
  return {std::move(name), std::make_shared<std::string>(std::move(contents))};
}

struct ByteReader::State {
  Input input;
  std::optional<File> file;
  std::size_t size = 0;
  std::size_t position = 0;
  std::unique_ptr<XXH64_state_t, decltype(&XXH64_freeState)> hash{XXH64_createState(), XXH64_freeState};
};

ByteReader::ByteReader(const Input& input) : state_(std::make_unique<State>()) {
  state_->input = input;
  if (!input.contents) state_->file.emplace(stored_path(input));
  state_->size = input.size();
  XXH64_reset(state_->hash.get(), 0);
}

ByteReader::~ByteReader() = default;

std::size_t ByteReader::read(std::span<char> buffer) {
  State& state = *state_;
  const std::size_t count =
      state.file ? state.file->read(buffer) : state.input.contents->copy(buffer.data(), buffer.size(), state.position);
  state.position = state.file ? state.file->position() : state.position + count;
  XXH64_update(state.hash.get(), buffer.data(), count);
  return count;
}

double ByteReader::fraction_read() const {
  return static_cast<double>(state_->position + 1) / static_cast<double>(state_->size + 1);
}

std::string ByteReader::checksum() const { return fmt::format("xxh64:{:016x}", XXH64_digest(state_->hash.get())); }

}  // namespace struve
