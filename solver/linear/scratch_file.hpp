#pragma once

#include <filesystem>
#include <memory>
#include <span>

#include "support/types.hpp"

namespace struve {

/// Where panels wait between passes. Offsets, sizes and addresses are multiples of 4096 bytes. Two threads may call at
/// once. A transfer returns the bytes it moved and throws ResourceError if it fails.
class ScratchDevice {
 public:
  ScratchDevice() = default;
  ScratchDevice(const ScratchDevice&) = delete;
  ScratchDevice& operator=(const ScratchDevice&) = delete;
  virtual ~ScratchDevice() = default;

  virtual Count write(Count offset, std::span<const std::byte> bytes) = 0;
  virtual Count read(Count offset, std::span<std::byte> bytes) = 0;
};

/// A file without a name, so that it vanishes however the process ends. Its space is reserved at once, and it bypasses
/// the page cache where the file system can.
std::unique_ptr<ScratchDevice> open_scratch_file(const std::filesystem::path& directory, Count bytes);

/// `chosen` if given; else the nearest existing directory to `hint`, unless that is a RAM disk.
std::filesystem::path scratch_directory(const std::filesystem::path& chosen, const std::filesystem::path& hint);

}  // namespace struve
