#pragma once

#include <cmath>
#include <future>

#include "support/parallel.hpp"
#include "support/spool.hpp"

namespace struve {

/// Makes a Spool of records that come in any order, from all threads, each with its place. A place that gets none is
/// all zero bits.
///
/// On disk this is a distribution sort. The places are cut into buckets, and each thread gathers a block for each
/// bucket. At the end every bucket is read back, put in order and written. With B the bytes of a block and S those of
/// all records, buckets of √(BS) bytes need the least memory: 2√(BS) a thread.
template <class T>
class Scatter {
 public:
  /// In memory without a `scratch`.
  Scatter(Index size, const Scratch* scratch) : size_(size) {
    if (scratch == nullptr) {
      memory_.resize(size);
      return;
    }
    bucket_size_ = bucket_size_for(size);
    blocks_ = std::make_unique<PageStore>(*scratch, kBlockBytes);
    filled_.resize(divide_up(size, bucket_size_));
    gathering_.resize(filled_.size() * thread_count());
    leaving_.resize(thread_count());
  }

  /// The memory that it takes on disk, for each thread.
  static Count workspace_bytes(Index size) {
    const Count bucket = bucket_size_for(size);
    return std::max<Count>(bucket * sizeof(T), divide_up<Count>(size, bucket) * kBlockBytes) +
           kReadsAtOnce * kBlockBytes;
  }

  /// `thread` is the caller's thread_index().
  void put(int thread, Index place, const T& record) {
    if (!blocks_) {
      memory_[place] = record;
      return;
    }
    const Index bucket = place / bucket_size_;
    Block& block = gathering_[thread * filled_.size() + bucket];
    if (block.buffer.size() == 0) block.buffer = DiskBuffer(kBlockBytes);
    reinterpret_cast<Placed*>(block.buffer.data())[block.count++] = {record, place};
    if (block.count == kBlockRecords) flush(bucket, block, leaving_[thread]);
  }
  void prefetch(Index place) const {
    if (!blocks_) __builtin_prefetch(memory_.data() + place, 1);
  }

  [[nodiscard]] Spool<T> finish() && {
    if (!blocks_) return Spool<T>(std::move(memory_));
    parallel_ranges(size_of(gathering_), std::max(size_of(filled_), 1), [&](Index first, Index last) {
      Transfer& leaving = leaving_[first / size_of(filled_)];
      for (Index block = first; block < last; ++block) {
        if (gathering_[block].count > 0) flush(block - first, gathering_[block], leaving);
        gathering_[block].buffer = {};
      }
      leaving.wait();
    });
    auto pages = std::make_unique<PageStore>(blocks_->scratch(), Spool<T>::kPageBytes);
    parallel_ranges(size_, bucket_size_, [&](Index first, Index last) {
      const Count page_count = divide_up<Count>(last - first, kPageRecords);
      DiskBuffer sorted(page_count * Spool<T>::kPageBytes);
      const std::vector<std::pair<Index, Index>>& filled = filled_[first / bucket_size_];
      std::array<Transfer, kReadsAtOnce> coming;
      for (Index next = -kReadsAtOnce; next < size_of(filled); ++next) {
        Transfer& own = coming[(next + kReadsAtOnce) % kReadsAtOnce];
        own.wait();
        if (next >= 0) {
          for (const Placed& placed :
               std::span(reinterpret_cast<const Placed*>(own.buffer.data()), filled[next].second))
            reinterpret_cast<T*>(sorted.data())[placed.place - first] = placed.record;
        }
        if (next + kReadsAtOnce >= size_of(filled)) continue;
        if (own.buffer.size() == 0) own.buffer = DiskBuffer(kBlockBytes);
        own.done = std::async([this, page = filled[next + kReadsAtOnce].first, bytes = own.buffer.data()] {
          blocks_->read(page, bytes);
        });
      }
      pages->write(first / kPageRecords, sorted.data(), page_count);
    });
    blocks_.reset();
    return {static_cast<std::size_t>(size_), std::move(pages)};
  }

 private:
  struct Placed {
    T record;
    Index place;
  };
  struct alignas(64) Block {
    DiskBuffer buffer;
    Index count = 0;
  };
  /// A block on its way to or from the disk, in the background.
  struct Transfer {
    void wait() {
      if (done.valid()) done.get();
    }

    DiskBuffer buffer;
    std::future<void> done;  // last, so that it is waited for first
  };
  static constexpr Index kReadsAtOnce = 4;
  static constexpr Count kBlockBytes = 128 << 10;
  static constexpr Index kBlockRecords = kBlockBytes / sizeof(Placed);
  static constexpr Index kPageRecords = Spool<T>::kPageRecords;

  static Index bucket_size_for(Index size) {
    return round_up(1 + static_cast<Index>(std::sqrt(static_cast<double>(size) * kBlockRecords)), kPageRecords);
  }

  void flush(Index bucket, Block& block, Transfer& leaving) {
    const Index page = block_count_++;
    leaving.wait();
    std::swap(leaving.buffer, block.buffer);
    leaving.done = std::async([this, page, bytes = leaving.buffer.data()] { blocks_->write(page, bytes); });
    const std::scoped_lock lock(mutex_);
    filled_[bucket].emplace_back(page, std::exchange(block.count, 0));
  }

  Index size_;
  LargeVector<T> memory_;
  Index bucket_size_ = 0;
  std::unique_ptr<PageStore> blocks_;
  std::vector<Block> gathering_;                              // by thread, then by bucket
  std::vector<std::vector<std::pair<Index, Index>>> filled_;  // of each bucket: its blocks, with their counts
  std::atomic<Index> block_count_ = 0;
  std::mutex mutex_;
  std::vector<Transfer> leaving_;  // of each thread
};

}  // namespace struve
