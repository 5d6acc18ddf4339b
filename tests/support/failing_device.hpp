#pragma once

#include <atomic>

#include "struve/errors.hpp"
#include "support/scratch_file.hpp"

namespace struve::test {

enum class Fault : std::uint8_t { full_disk, short_write, lost_write, short_read, flipped_bit };

/// Behaves for `countdown` transfers of the kind that its fault concerns, and spoils the next.
class FailingDevice final : public ScratchDevice {
 public:
  FailingDevice(std::unique_ptr<ScratchDevice> sound, Fault fault, int countdown)
      : sound_(std::move(sound)), fault_(fault), countdown_(countdown) {}

  Count write(Count offset, std::span<const std::byte> bytes) override {
    if (bytes.empty() || fault_ >= Fault::short_read || countdown_-- != 0) return sound_->write(offset, bytes);
    if (fault_ == Fault::full_disk) throw ResourceError("no space left");
    return std::ssize(bytes) - (fault_ == Fault::short_write ? 1 : 0);
  }
  Count read(Count offset, std::span<std::byte> bytes) override {
    const Count moved = sound_->read(offset, bytes);
    if (bytes.empty() || fault_ < Fault::short_read || countdown_-- != 0) return moved;
    if (fault_ == Fault::short_read) return moved / 2;
    bytes[bytes.size() / 3] ^= std::byte{1};
    return moved;
  }

 private:
  std::unique_ptr<ScratchDevice> sound_;
  Fault fault_;
  std::atomic<int> countdown_;
};

}  // namespace struve::test
