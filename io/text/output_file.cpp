#include "io/text/output_file.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/stat.h>
#include <unistd.h>

#include <atomic>
#include <charconv>
#include <cstring>
#include <mutex>

#include "io/text/ledger.hpp"
#include "struve/errors.hpp"
#include "support/parallel.hpp"
#include "support/resources.hpp"

namespace struve {
namespace {

namespace fs = std::filesystem;

constexpr int kMostLinks = 40;  // as in Linux
/// The disk is set to work after so many bytes, so that the final sync has little to wait for.
constexpr Count kFlushBytes = 8 * kMebibyte;

bool write_all(int descriptor, std::string_view bytes) {
  while (!bytes.empty()) {
    const ssize_t written = ::write(descriptor, bytes.data(), bytes.size());
    if (written < 0 && errno != EINTR) return false;
    bytes.remove_prefix(static_cast<std::size_t>(std::max<ssize_t>(written, 0)));
  }
  return true;
}

/// A new file on the file system of the path. Where that has no nameless files, `name` gets a temporary one.
int open_near(const fs::path& path, std::string& name) {
  const fs::path directory = nearest_existing(path.parent_path());
  int descriptor = -1;
  if (access("/proc/self/fd", X_OK) == 0) descriptor = open(directory.c_str(), O_TMPFILE | O_RDWR | O_CLOEXEC, 0666);
  if (descriptor >= 0) return descriptor;
  name = take_temporary_name(directory, [&](const char* trial) {
    descriptor = open(trial, O_CREAT | O_EXCL | O_RDWR | O_CLOEXEC, 0666);
    return descriptor >= 0;
  });
  return descriptor;
}

[[noreturn]] void fail_to_write(const fs::path& path) {
  const std::string cause = std::strerror(errno);
  throw ResourceError(fmt::format("cannot write {}: {}", path.string(), cause));
}

}  // namespace

Destination::Destination(const fs::path& given) : path(fs::absolute(given)) {
  std::error_code absent;
  is_stream = fs::is_other(path, absent);
  for (int links = 0;; ++links) {
    if (const fs::path directory = fs::weakly_canonical(path.parent_path(), absent); !absent)
      path = directory / path.filename();
    if (!fs::is_symlink(path, absent)) return;
    if (fs::equivalent(path.parent_path(), "/proc/self/fd", absent)) {
      const std::string number = path.filename();
      std::from_chars(number.data(), number.data() + number.size(), descriptor);
      is_stream = true;
    }
    if (links == kMostLinks) throw InputError(given.string() + " is a loop of symbolic links");
    if (descriptor >= 0) return;
    const fs::path next = path.parent_path() / fs::read_symlink(path);
    if (is_stream && !fs::exists(next, absent)) return;  // another process's pipe has no path but the link
    path = next;
  }
}

std::string take_temporary_name(const fs::path& directory, const std::function<bool(const char*)>& take) {
  static std::atomic<Count> count = 0;
  while (true) {
    std::string name = directory / fmt::format(".struve-{}-{}", getpid(), count++);
    if (take(name.c_str())) return name;
    if (errno != EEXIST) return {};
  }
}

/// One nameless file that holds the bytes of many.
class Depot {
 public:
  explicit Depot(const fs::path& near) {
    std::string name;
    descriptor_ = open_near(near, name);
    if (descriptor_ < 0) fail_to_write(near);
    if (!name.empty()) unlink(name.c_str());
  }
  Depot(const Depot&) = delete;
  Depot& operator=(const Depot&) = delete;
  ~Depot() { close(descriptor_); }

  /// The offset of the bytes, or nothing if they could not be written.
  std::optional<Count> append(std::string_view bytes) {
    const std::scoped_lock lock(mutex_);
    const Count offset = lseek(descriptor_, 0, SEEK_CUR);
    return write_all(descriptor_, bytes) ? std::optional(offset) : std::nullopt;
  }

  [[nodiscard]] bool copy(Count offset, Count size, int target) const {
    std::vector<char> piece(std::min(size, kMebibyte));
    for (const Count end = offset + size; offset < end;) {
      const Count count = pread(descriptor_, piece.data(), std::min(end - offset, kMebibyte), offset);
      if (count <= 0 || !write_all(target, {piece.data(), static_cast<std::size_t>(count)})) return false;
      offset += count;
    }
    return true;
  }

 private:
  int descriptor_ = -1;
  std::mutex mutex_;
};

std::shared_ptr<Depot> OutputFile::make_depot(const fs::path& path) { return std::make_shared<Depot>(path); }

OutputFile::OutputFile(fs::path path, std::shared_ptr<Depot> depot)
    : path_(std::move(path)),
      destination_(path_),
      fingerprint_(std::make_unique<Fingerprint>()),
      depot_(is_stream() ? nullptr : std::move(depot)) {
  if (!is_stream() && !depot_) open();  // a pipe is opened when it is needed, since that waits for its reader
}

OutputFile::~OutputFile() {
  if (descriptor_ >= 0) close(descriptor_);
  if (!temporary_.empty()) unlink(temporary_.c_str());
}

void OutputFile::fail() const { fail_to_write(path_); }

void OutputFile::open() {
  if (descriptor_ >= 0) return;
  if (destination_.descriptor >= 0) {
    descriptor_ = fcntl(destination_.descriptor, F_DUPFD_CLOEXEC, 0);
  } else if (is_stream()) {
    descriptor_ = ::open(destination_.path.c_str(), O_WRONLY | O_NOCTTY | O_CLOEXEC);
  } else {
    descriptor_ = open_near(destination_.path, temporary_);
  }
  if (descriptor_ < 0) fail();
}

void OutputFile::write(std::string_view bytes) {
  fingerprint_->add(bytes);
  if (!depot_) return put(bytes);
  const std::optional<Count> offset = depot_->append(bytes);
  if (!offset) fail();
  if (!bytes.empty()) extents_.emplace_back(*offset, bytes.size());
}

void OutputFile::put(std::string_view bytes) {
  open();
  if (!write_all(descriptor_, bytes)) fail();
  unflushed_ += std::ssize(bytes);
  if (unflushed_ < kFlushBytes) return;
  sync_file_range(descriptor_, 0, 0, SYNC_FILE_RANGE_WRITE);
  unflushed_ = 0;
}

void OutputFile::write_rows(Index count, const std::function<void(TextBuffer&, Index, Index)>& format) {
  constexpr Index kRows = 2048;
  const Index width = 8 * thread_count();
  const Index pieces = divide_up(count, kRows);
  struct alignas(64) Piece {
    TextBuffer text;
  };
  std::vector<Piece> ready(width);
  std::vector<Piece> making(width);
  for (Index wave = 0; wave < pieces + width; wave += width) {
    const auto work = [&](Index task) {
      if (task > 0)
        return format(making[task - 1].text, (wave + task - 1) * kRows, std::min(count, (wave + task) * kRows));
      for (Piece& piece : ready) {
        write(piece.text.view());
        piece.text.clear();
      }
    };
    const Index tasks = 1 + std::clamp(pieces - wave, 0, width);
    parallel_ranges(tasks, pieces > 1 ? 1 : tasks, [&](Index first, Index last) {
      for (Index task = first; task < last; ++task) work(task);
    });
    std::swap(ready, making);
  }
}

void OutputFile::sync() {
  if (depot_) return;
  open();
  if (fsync(descriptor_) != 0 && errno != EINVAL) fail();  // EINVAL: there is no disk behind it
  if (is_stream() && close(std::exchange(descriptor_, -1)) != 0) fail();
}

void OutputFile::stage() {
  if (const std::shared_ptr<Depot> depot = std::move(depot_)) {
    open();
    for (const auto& [offset, size] : extents_) {
      if (!depot->copy(offset, size, descriptor_)) fail();
    }
    sync();
  }
  if (struct stat old{}; stat(destination_.path.c_str(), &old) == 0) fchmod(descriptor_, old.st_mode & ACCESSPERMS);
  if (temporary_.empty()) {
    const std::string self = fmt::format("/proc/self/fd/{}", descriptor_);
    temporary_ = take_temporary_name(destination_.path.parent_path(), [&](const char* name) {
      return linkat(AT_FDCWD, self.c_str(), AT_FDCWD, name, AT_SYMLINK_FOLLOW) == 0;
    });
  }
  if (temporary_.empty() || close(std::exchange(descriptor_, -1)) != 0) fail();
}

}  // namespace struve
