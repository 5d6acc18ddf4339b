#pragma once

#include <array>
#include <atomic>
#include <mutex>
#include <vector>

#include "support/large_vector.hpp"
#include "support/scratch_file.hpp"

namespace struve {

/// Zeroed memory that a scratch file can transfer.
class DiskBuffer {
 public:
  DiskBuffer() = default;
  explicit DiskBuffer(Count bytes) : memory_(bytes + kDiskBlockBytes) {}
  [[nodiscard]] Count size() const { return std::max<Count>(std::ssize(memory_) - kDiskBlockBytes, 0); }
  [[nodiscard]] std::byte* data() {
    return memory_.data() + -reinterpret_cast<std::uintptr_t>(memory_.data()) % kDiskBlockBytes;
  }

 private:
  LargeVector<std::byte> memory_;
};

/// Numbered pages of one size in a scratch file, each with its checksum. A page that was never written is all zero.
class PageStore {
 public:
  /// How many pages each thread keeps of those it read last, from all stores together.
  static constexpr int kCachedPages = 5;

  PageStore(const Scratch& scratch, Count page_bytes);

  // Threads may call these at once. The buffers must be those of a DiskBuffer.
  void write(Count page, const std::byte* bytes, Count page_count = 1);
  void read(Count page, std::byte* bytes) const;
  /// Valid while the calling thread asks for fewer than kCachedPages others.
  [[nodiscard]] const std::byte* cached(Count page) const;

  /// To change a page, on one thread. Valid while fewer than three others are opened; it is written back later.
  [[nodiscard]] std::byte* open(Count page) { return open_[0].page == page ? open_[0].buffer.data() : reopen(page); }
  void close_pages();

  [[nodiscard]] const Scratch& scratch() const { return scratch_; }

 private:
  struct OpenPage {
    Count page = kNone;
    DiskBuffer buffer;
  };
  struct Receipt {
    std::uint64_t checksum = 0;
    bool written = false;
  };
  /// Swaps the page into `buffer`. If `step` is not 0, the page so far on is read meanwhile.
  void fetch(Count page, Count step, DiskBuffer& buffer) const;
  std::byte* reopen(Count page);
  void write_back(OpenPage& own);
  [[nodiscard]] Receipt receipt_of(Count page) const;

  Scratch scratch_;
  std::shared_ptr<ScratchDevice> device_;  // a read ahead may outlive the store
  Count page_bytes_;
  std::atomic<std::uint64_t> edition_;    // no other store has it, nor this one after a write
  mutable std::array<OpenPage, 4> open_;  // the latest first
  mutable std::mutex mutex_;
  std::vector<Receipt> receipts_;
  Count reserved_ = 0;
};

}  // namespace struve
