#pragma once

#include <cstddef>
#include <filesystem>
#include <functional>
#include <memory>
#include <span>

#include "support/types.hpp"

namespace struve {

/// Offsets, sizes and addresses of transfers are multiples of this many bytes.
inline constexpr Count kDiskBlockBytes = 4096;

/// Where data waits between passes. Threads may call at once. A transfer returns the bytes it moved and throws
/// ResourceError if it fails.
class ScratchDevice {
 public:
  ScratchDevice() = default;
  ScratchDevice(const ScratchDevice&) = delete;
  ScratchDevice& operator=(const ScratchDevice&) = delete;
  virtual ~ScratchDevice() = default;

  /// Claims the space now, so that a full disk shows early and writes need not extend the file.
  virtual void reserve(Count /*bytes*/) {}
  virtual Count write(Count offset, std::span<const std::byte> bytes) = 0;
  virtual Count read(Count offset, std::span<std::byte> bytes) = 0;

  /// Returns the checksum that load() wants. Both throw ResourceError unless all bytes move, and arrive unchanged.
  std::uint64_t store(Count offset, std::span<const std::byte> bytes);
  void load(Count offset, std::span<std::byte> bytes, std::uint64_t checksum);
};

std::uint64_t checksum_of(std::span<const std::byte> bytes);

/// Where scratch files go.
struct Scratch {
  /// `chosen` if given; else the nearest existing directory to `hint`, or /var/tmp where that is a RAM disk.
  [[nodiscard]] std::filesystem::path directory() const;
  /// A file without a name, so that it vanishes however the process ends. It bypasses the page cache where the file
  /// system can.
  [[nodiscard]] std::unique_ptr<ScratchDevice> open() const;

  std::filesystem::path chosen;
  std::filesystem::path hint = ".";
  /// Replaces each scratch file; it receives the file that would have been used.
  std::function<std::unique_ptr<ScratchDevice>(std::unique_ptr<ScratchDevice>)> wrap;
};

}  // namespace struve
