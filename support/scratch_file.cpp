#include "support/scratch_file.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <unistd.h>
#include <xxhash.h>

#include <cstring>

#include "struve/errors.hpp"
#include "support/resources.hpp"

namespace struve {
namespace {

class ScratchFile final : public ScratchDevice {
 public:
  explicit ScratchFile(std::filesystem::path directory)
      : directory_(std::move(directory)), descriptor_(open(directory_.c_str(), O_TMPFILE | O_RDWR | O_CLOEXEC, 0600)) {
    if (descriptor_ < 0) {  // the file system has no nameless files
      std::string name = directory_ / "struve-scratch-XXXXXX";
      descriptor_ = mkostemp(name.data(), O_CLOEXEC);
      if (descriptor_ < 0) fail("create");
      unlink(name.c_str());
    }
    fcntl(descriptor_, F_SETFL, O_DIRECT);  // refused by some file systems, which then keep their cache
  }
  ~ScratchFile() override { close(descriptor_); }

  void reserve(Count bytes) override {
    if (bytes > 0 && fallocate(descriptor_, 0, 0, bytes) != 0 && errno != EOPNOTSUPP) {
      fail("reserve " + format_bytes(bytes) + " for");
    }
  }
  Count write(Count offset, std::span<const std::byte> bytes) override {
    return transfer("write", offset, bytes, pwrite);
  }
  Count read(Count offset, std::span<std::byte> bytes) override { return transfer("read", offset, bytes, pread); }

 private:
  template <class Bytes, class Call>
  Count transfer(const char* verb, Count offset, Bytes bytes, const Call& call) {
    Count done = 0;
    while (done < std::ssize(bytes)) {
      const ssize_t moved = call(descriptor_, bytes.data() + done, bytes.size() - done, offset + done);
      if (moved == 0) break;
      if (moved < 0 && errno != EINTR) fail(verb);
      done += std::max<Count>(moved, 0);
    }
    return done;
  }

  [[noreturn]] void fail(const std::string& verb) const {
    const std::string cause = std::strerror(errno);
    throw ResourceError(fmt::format("cannot {} the scratch file in {}: {}", verb, directory_.string(), cause));
  }

  std::filesystem::path directory_;
  int descriptor_;
};

}  // namespace

std::uint64_t checksum_of(std::span<const std::byte> bytes) { return XXH3_64bits(bytes.data(), bytes.size()); }

std::uint64_t ScratchDevice::store(Count offset, std::span<const std::byte> bytes) {
  if (const Count moved = write(offset, bytes); moved != std::ssize(bytes))
    throw ResourceError(
        fmt::format("the scratch file took only {} of {} bytes at offset {}", moved, bytes.size(), offset));
  return checksum_of(bytes);
}

void ScratchDevice::load(Count offset, std::span<std::byte> bytes, std::uint64_t checksum) {
  if (const Count moved = read(offset, bytes); moved != std::ssize(bytes))
    throw ResourceError(
        fmt::format("the scratch file gave only {} of {} bytes at offset {}", moved, bytes.size(), offset));
  if (checksum_of(bytes) != checksum)
    throw ResourceError(fmt::format("the scratch file is damaged: the data at offset {} fails its checksum", offset));
}

std::unique_ptr<ScratchDevice> Scratch::open() const {
  auto file = std::make_unique<ScratchFile>(directory());
  return wrap ? wrap(std::move(file)) : std::move(file);
}

std::filesystem::path Scratch::directory() const {
  if (!chosen.empty()) return chosen;
  for (const auto& candidate : {nearest_existing(hint), std::filesystem::path("/var/tmp"), nearest_existing(".")}) {
    if (!is_ram_disk(candidate) && std::filesystem::is_directory(candidate) && access(candidate.c_str(), W_OK) == 0) {
      return candidate;
    }
  }
  throw ResourceError("found no directory on a disk for the scratch file; name one with --scratch");
}

}  // namespace struve
