#include "io/text/output_files.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/file.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <unistd.h>

#include <array>
#include <csignal>
#include <cstring>
#include <mutex>
#include <ranges>

#include "io/text/ledger.hpp"
#include "struve/errors.hpp"
#include "support/resources.hpp"

namespace struve {
namespace {

namespace fs = std::filesystem;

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

/// Keeps other runs from changing a directory, if its file system has locks. The lock is on a file of its own, since
/// one on the directory would not reach other machines, and would wait for ever under `flock DIR struve ...`.
class DirectoryLock {
 public:
  explicit DirectoryLock(const fs::path& directory) : path_(directory / ".struve.lock") {
    while (true) {
      descriptor_ = open(path_.c_str(), O_RDWR | O_CREAT | O_NOFOLLOW | O_CLOEXEC, 0666);
      if (descriptor_ < 0) descriptor_ = open(path_.c_str(), O_RDONLY | O_NOFOLLOW | O_CLOEXEC);  // another user's
      if (descriptor_ < 0) return;
      if (flock(descriptor_, LOCK_EX) == 0 ? is_current() : errno != EINTR) return;
      close(descriptor_);
    }
  }
  DirectoryLock(const DirectoryLock&) = delete;
  DirectoryLock& operator=(const DirectoryLock&) = delete;
  ~DirectoryLock() {
    if (descriptor_ < 0) return;
    unlink(path_.c_str());
    close(descriptor_);
  }

 private:
  /// The run that held the lock before removes its file.
  [[nodiscard]] bool is_current() const {
    struct stat held {};
    struct stat named {};
    return fstat(descriptor_, &held) == 0 && lstat(path_.c_str(), &named) == 0 && held.st_ino == named.st_ino;
  }

  fs::path path_;
  int descriptor_ = -1;
};

/// Puts the directory's names on the disk.
void sync_directory(const fs::path& directory) {
  const int descriptor = open(directory.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
  if (descriptor < 0) return;
  const int error = fsync(descriptor) == 0 ? 0 : errno;
  close(descriptor);
  if (error != 0 && error != EINVAL)
    throw ResourceError(fmt::format("cannot write {}: {}", directory.string(), std::strerror(error)));
}

/// Changes of names that are taken back unless all succeed.
class Renaming {
 public:
  Renaming() = default;
  Renaming(const Renaming&) = delete;
  Renaming& operator=(const Renaming&) = delete;
  ~Renaming() {
    for (; !done_.empty(); done_.pop_back())
      static_cast<void>(std::rename(done_.back().second.c_str(), done_.back().first.c_str()));
  }

  void rename(const fs::path& from, const fs::path& to, const fs::path& shown) {
    if (std::rename(from.c_str(), to.c_str()) != 0) {
      const std::string cause = std::strerror(errno);
      throw ResourceError(fmt::format("cannot replace {}: {}", shown.string(), cause));
    }
    done_.emplace_back(from, to);
  }

  void set_aside(const fs::path& path) {
    if (access(path.c_str(), F_OK) != 0) return;
    const auto is_free = [](const char* name) {
      std::error_code absent;
      const bool taken = fs::exists(fs::symlink_status(name, absent));
      errno = EEXIST;
      return !taken;
    };
    rename(path, aside_.emplace_back(take_temporary_name(path.parent_path(), is_free)), path);
  }

  void finish() {
    done_.clear();
    for (const fs::path& path : aside_) unlink(path.c_str());
  }

 private:
  std::vector<std::pair<fs::path, fs::path>> done_;
  std::vector<fs::path> aside_;
};

/// The one spelling of a path, without following a link at its end.
fs::path spelled_out(const fs::path& path) {
  const fs::path absolute = fs::absolute(path);
  std::error_code failure;
  const fs::path directory = fs::weakly_canonical(absolute.parent_path(), failure);
  return failure ? absolute : directory / absolute.filename();
}

void make_directory(const fs::path& directory) {
  std::error_code failure;
  fs::create_directories(directory, failure);
  if (failure) throw ResourceError(fmt::format("cannot create {}: {}", directory.string(), failure.message()));
}

std::set<fs::path> members_of(const fs::path& directory, const std::function<bool(std::string_view)>& test) {
  std::set<fs::path> members;
  std::error_code absent;
  for (const fs::directory_entry& entry : fs::directory_iterator(directory, absent)) {
    if (test(entry.path().filename().native())) members.insert(entry.path());
  }
  return members;
}

/// The rest of the limit is left for inputs, scratch files and locks.
std::size_t most_open_files() {
  rlimit limit{};
  getrlimit(RLIMIT_NOFILE, &limit);
  return limit.rlim_cur / 4;
}

}  // namespace

OutputFiles::OutputFiles(std::vector<std::string> inputs, const std::vector<std::string>& named)
    : inputs_(std::move(inputs)), ledgers_(std::make_shared<Ledgers>()) {
  for (const std::string& path : named) named_.insert(spelled_out(path));
}

bool OutputFiles::is_input(const fs::path& path) const {
  std::error_code absent;
  return std::ranges::any_of(inputs_, [&](const std::string& input) { return fs::equivalent(input, path, absent); });
}

bool OutputFiles::is_named(const fs::path& path) const { return named_.contains(spelled_out(path)); }

void OutputFiles::check_place(const fs::path& path) const {
  if (is_input(path)) throw InputError(path.string() + " is an input and would be overwritten; choose another --out");
  const Destination destination(path);
  std::error_code absent;
  if (fs::is_directory(path, absent) || !path.has_filename())
    throw InputError(path.string() + " is a directory, not a file");
  if (destination.is_stream) return;
  const fs::path above = nearest_existing(destination.path.parent_path());
  if (!fs::is_directory(above)) throw InputError(above.string() + " is not a directory");
  if (access(above.c_str(), W_OK) != 0)
    throw ResourceError(fmt::format("cannot write in {}: {}", above.string(), std::strerror(errno)));
}

Origin OutputFiles::origin(const fs::path& path) const {
  return is_named(path) || Destination(path).is_stream ? Origin::struve : ledgers_->origin(spelled_out(path));
}

void OutputFiles::check_owner(const fs::path& path) const {
  const Origin found = origin(path);
  if (found == Origin::struve) return;
  throw InputError(fmt::format(
      "{} {}, and this command replaces or removes a file of that name; move it, or choose another --out",
      path.string(),
      found == Origin::changed ? "was changed since struve wrote it" : "is not from an earlier struve run"));
}

void OutputFiles::check(const fs::path& path) const {
  check_place(path);
  if (origin(path) == Origin::struve) return;
  const DirectoryLock lock(spelled_out(path).parent_path());  // another run may be half-way through its commit
  ledgers_->reread();
  check_owner(path);
}

void OutputFiles::supersede(const fs::path& path) {
  if (is_named(path)) throw InputError(path.string() + " is the name of another output of this command");
  if (!is_input(path)) check(path);
  superseded_.insert(path);
}

void OutputFiles::supersede(const fs::path& directory, std::function<bool(std::string_view)> test) {
  for (const fs::path& path : members_of(directory, test)) supersede(path);
  superseded_families_.emplace_back(directory, std::move(test));
}

OutputFile& OutputFiles::create(const fs::path& path) {
  check(path);
  const Destination destination(path);
  if (!destination.is_stream && !destinations_.insert(destination.path).second)
    throw InputError(path.string() + " would get two outputs of this command");
  if (!depot_ && files_.size() >= most_open_files() && !destination.is_stream)
    depot_ = OutputFile::make_depot(destination.path);
  return files_.emplace_back(path, depot_);
}

std::vector<fs::path> OutputFiles::stale_files() const {
  std::set<fs::path> superseded = superseded_;
  for (const auto& [directory, test] : superseded_families_) superseded.merge(members_of(directory, test));
  std::vector<fs::path> stale;
  for (const fs::path& path : superseded) {
    const Destination destination(path);
    if (!destination.is_stream && !destinations_.contains(destination.path) && !is_input(path)) stale.push_back(path);
  }
  return stale;
}

/// Notes the new files and strikes the stale ones. The ledgers that change become outputs, or stale if they are empty.
void OutputFiles::update_ledgers(std::vector<fs::path>& stale) {
  std::map<fs::path, Ledger> changed;
  const auto note = [&](const fs::path& given, const std::string& fingerprint) {
    const fs::path path = spelled_out(given);
    const Ledger& old = ledgers_->of(path.parent_path());
    if (fingerprint.empty() && !old.lists(path.filename())) return;
    changed.try_emplace(path.parent_path(), old).first->second.set(path.filename(), fingerprint);
  };
  for (const fs::path& path : stale) note(path, "");
  for (const OutputFile& file : files_) note(file.path_, is_named(file.path_) ? "" : file.fingerprint_->text());
  for (const auto& [directory, ledger] : changed) {
    if (ledger.empty()) {
      stale.push_back(directory / Ledger::kName);
      continue;
    }
    OutputFile& file = files_.emplace_front(directory / Ledger::kName, depot_);
    file.write(ledger.text());
    file.sync();
  }
}

/// All old files go before a new one comes, so that not even a crash leaves files of two runs side by side. The last
/// file of a set is the first to go and the last to come.
void OutputFiles::exchange(const std::vector<fs::path>& stale) {
  Renaming renaming;
  if (files_.size() > 1 || !stale.empty()) {
    for (const OutputFile& file : std::views::reverse(files_)) {
      if (file.path_.filename() != Ledger::kName) renaming.set_aside(file.destination_.path);
    }
    for (const fs::path& path : stale) renaming.set_aside(Destination(path).path);
    for (const OutputFile& file : files_) renaming.set_aside(file.destination_.path);  // the ledgers are left
  }
  for (const OutputFile& file : files_) renaming.rename(file.temporary_, file.destination_.path, file.path_);
  renaming.finish();
  for (OutputFile& file : files_) file.temporary_.clear();
}

void OutputFiles::commit(bool keep_equal) {
  for (OutputFile& file : files_) file.sync();
  files_.remove_if([](const OutputFile& file) { return file.is_stream(); });

  std::set<fs::path> directories;
  std::set<fs::path> with_ledgers;  // every run locks them in this order
  for (const OutputFile& file : files_) {
    make_directory(*directories.insert(file.destination_.path.parent_path()).first);
    const fs::path path = spelled_out(file.path_);
    if (!is_named(path) || ledgers_->of(path.parent_path()).lists(path.filename()))
      with_ledgers.insert(path.parent_path());
  }
  std::list<DirectoryLock> locks(with_ledgers.begin(), with_ledgers.end());

  // Anything may have happened here while the run computed.
  ledgers_->reread();
  std::vector<fs::path> stale = stale_files();
  for (const fs::path& path : stale) check_owner(path);
  for (const OutputFile& file : files_) {
    check_place(file.path_);
    check_owner(file.path_);
  }
  std::erase_if(stale, [&](const fs::path& path) {
    return !fs::exists(path) && !ledgers_->of(spelled_out(path).parent_path()).lists(path.filename());
  });

  static std::mutex one_at_a_time;  // the handlers of signals belong to the process
  const std::scoped_lock lock(one_at_a_time);
  const PostponedSignals postponed;
  try {
    update_ledgers(stale);
    files_.remove_if([&](const OutputFile& file) {
      return keep_equal && ledgers_->fingerprint(file.destination_.path) == file.fingerprint_->text();
    });
    for (OutputFile& file : files_) file.stage();
    exchange(stale);
  } catch (...) {
    files_.clear();  // temporary names and locks must go before a postponed signal ends the process
    locks.clear();
    throw;
  }
  locks.clear();
  for (const fs::path& path : stale) rmdir(path.parent_path().c_str());  // only if nothing is left in it
  files_.clear();
  superseded_.clear();
  superseded_families_.clear();
  destinations_.clear();
  depot_.reset();
  directories.merge(with_ledgers);
  std::ranges::for_each(directories, sync_directory);
}

}  // namespace struve
