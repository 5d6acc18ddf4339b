#include "io/text/output_files.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <unistd.h>

#include <array>
#include <atomic>
#include <csignal>
#include <fstream>

#include "struve/errors.hpp"
#include "support/parallel.hpp"
#include "support/resources.hpp"

namespace struve {
namespace {

namespace fs = std::filesystem;

std::string temporary_name(const fs::path& directory) {
  static std::atomic<int> count = 0;
  return directory / fmt::format(".struve-{}-{}", getpid(), count++);
}

volatile std::sig_atomic_t postponed_signal = 0;  // NOLINT(*-avoid-non-const-global-variables)

/// Holds back the signals that end a process, in whichever thread they arrive.
class PostponedSignals {
 public:
  PostponedSignals() {
    struct sigaction note {};
    note.sa_handler = [](int number) { postponed_signal = number; };
    note.sa_flags = SA_RESTART;
    for (std::size_t index = 0; index < kSignals.size(); ++index) sigaction(kSignals[index], &note, &previous_[index]);
  }
  PostponedSignals(const PostponedSignals&) = delete;
  PostponedSignals& operator=(const PostponedSignals&) = delete;
  ~PostponedSignals() {
    for (std::size_t index = 0; index < kSignals.size(); ++index)
      sigaction(kSignals[index], &previous_[index], nullptr);
    const int number = postponed_signal;
    postponed_signal = 0;
    if (number != 0) static_cast<void>(std::raise(number));
  }

 private:
  static constexpr std::array kSignals{SIGINT, SIGTERM, SIGHUP};
  std::array<struct sigaction, kSignals.size()> previous_{};
};

}  // namespace

OutputFile::OutputFile(fs::path path) : path_(std::move(path)) {
  const fs::path directory = nearest_existing(path_.parent_path());
  if (access("/proc/self/fd", X_OK) == 0) descriptor_ = open(directory.c_str(), O_TMPFILE | O_RDWR | O_CLOEXEC, 0666);
  if (descriptor_ >= 0) return;
  temporary_ = temporary_name(directory);  // the file system has no nameless files
  descriptor_ = open(temporary_.c_str(), O_CREAT | O_EXCL | O_RDWR | O_CLOEXEC, 0666);
  if (descriptor_ < 0) fail();
}

OutputFile::~OutputFile() {
  if (descriptor_ >= 0) close(descriptor_);
  if (!temporary_.empty()) unlink(temporary_.c_str());
}

void OutputFile::fail() const {
  const std::string cause = std::strerror(errno);
  throw ResourceError(fmt::format("cannot write {}: {}", path_.string(), cause));
}

void OutputFile::write(std::string_view bytes) {
  while (!bytes.empty()) {
    const ssize_t written = ::write(descriptor_, bytes.data(), bytes.size());
    if (written < 0 && errno != EINTR) fail();
    bytes.remove_prefix(static_cast<std::size_t>(std::max<ssize_t>(written, 0)));
  }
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

void OutputFile::link_beside_target() {
  if (temporary_.empty()) {
    const std::string name = temporary_name(path_.parent_path());
    if (linkat(AT_FDCWD, fmt::format("/proc/self/fd/{}", descriptor_).c_str(), AT_FDCWD, name.c_str(),
               AT_SYMLINK_FOLLOW) != 0)
      fail();
    temporary_ = name;
  }
  if (close(std::exchange(descriptor_, -1)) != 0) fail();
}

bool OutputFile::equals_target() const {
  std::ifstream fresh(temporary_, std::ios::binary);
  std::ifstream old(path_, std::ios::binary);
  using Bytes = std::istreambuf_iterator<char>;
  return old && std::equal(Bytes(fresh), Bytes(), Bytes(old), Bytes());
}

bool OutputFiles::is_input(const fs::path& path) const {
  std::error_code absent;
  return std::ranges::any_of(inputs_, [&](const std::string& input) { return fs::equivalent(input, path, absent); });
}

void OutputFiles::check(const fs::path& path) const {
  if (is_input(path)) throw InputError(path.string() + " is an input and would be overwritten; choose another --out");
  std::error_code absent;
  if (fs::exists(path, absent) && !fs::is_regular_file(path, absent))
    throw InputError(path.string() + " exists and is not a plain file");
  const fs::path above = nearest_existing(path.parent_path());
  if (!fs::is_directory(above)) throw InputError(above.string() + " is not a directory");
  if (access(above.c_str(), W_OK) != 0)
    throw ResourceError(fmt::format("cannot write in {}: {}", above.string(), std::strerror(errno)));
}

OutputFile& OutputFiles::create(const fs::path& path) {
  check(path);
  return files_.emplace_back(path);
}

void OutputFiles::commit(bool keep_equal) {
  const PostponedSignals postponed;
  for (OutputFile& file : files_) {
    std::error_code failure;
    if (file.path_.has_parent_path()) fs::create_directories(file.path_.parent_path(), failure);
    if (failure)
      throw ResourceError(fmt::format("cannot create {}: {}", file.path_.parent_path().string(), failure.message()));
    file.link_beside_target();
  }
  for (const fs::path& path : superseded_) {
    const bool renewed = std::ranges::any_of(files_, [&](const OutputFile& file) { return file.path_ == path; });
    if (!renewed && !is_input(path)) unlink(path.c_str());
  }
  for (OutputFile& file : files_) {
    if (keep_equal && file.equals_target()) continue;
    if (std::rename(file.temporary_.c_str(), file.path_.c_str()) != 0) file.fail();
    file.temporary_.clear();
  }
  files_.clear();
}

}  // namespace struve
