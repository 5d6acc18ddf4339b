#include "solver/linear/panel_store.hpp"

#include <condition_variable>
#include <deque>
#include <map>
#include <mutex>
#include <thread>

#include "struve/errors.hpp"
#include "support/page_store.hpp"
#include "support/parallel.hpp"

namespace struve {
namespace {

constexpr Count kPage = 4096;
constexpr int kTransferThreads = 2;
constexpr Index kReadAhead = 3;

/// The free stretches of a buffer, first fit.
class FreeList {
 public:
  FreeList(double* start, Count size) : free_{{start, size}} {}

  /// Null if there is no room.
  double* take(Count size) {
    const auto found = std::ranges::find_if(free_, [&](const auto& stretch) { return stretch.second >= size; });
    if (found == free_.end()) return nullptr;
    const auto [start, length] = *found;
    free_.erase(found);
    if (length > size) free_[start + size] = length - size;
    return start;
  }
  void give_back(double* start, Count size) {
    if (const auto next = free_.extract(start + size)) size += next.mapped();
    const auto after = free_.lower_bound(start);
    if (after != free_.begin() && std::prev(after)->first + std::prev(after)->second == start) {
      std::prev(after)->second += size;
    } else {
      free_[start] = size;
    }
  }

 private:
  std::map<double*, Count> free_;
};

class MemoryStore final : public PanelStore {
 public:
  explicit MemoryStore(const Schedule& schedule) : schedule_(schedule), values_(schedule.total_size()) {}
  Panels load(Index segment) override { return {Panels(), values_.data() + schedule_.segments()[segment].offset}; }
  Panels borrow(Index segment) override { return load(segment); }

 private:
  const Schedule& schedule_;
  LargeVector<double> values_;
};

class DeviceStore final : public PanelStore {
 public:
  DeviceStore(const Schedule& schedule, std::unique_ptr<ScratchDevice> device)
      : segments_(schedule.segments()),
        device_(std::move(device)),
        memory_(transfer_buffer_bytes(schedule, thread_count())),
        free_(reinterpret_cast<double*>(memory_.data()), memory_.size() / Count{sizeof(double)}),
        slots_(segments_.size()) {
    try {
      for (int thread = 0; thread < kTransferThreads; ++thread) workers_.emplace_back([this] { serve(); });
    } catch (...) {  // one that did start would wait for ever
      close();
      throw;
    }
  }

  ~DeviceStore() override { close(); }

  Panels borrow(Index segment) override {
    std::unique_lock lock(mutex_);
    return lease(segment, wait_for_room(segment, lock));
  }

  void save(Index segment, Panels panels) override {
    const std::scoped_lock lock(mutex_);
    enqueue({.segment = segment, .to_write = std::move(panels)});
  }

  void flush() override {
    std::unique_lock lock(mutex_);
    wait(lock, [&] { return unfinished_ == 0; });
  }

  void begin_pass(Travel travel) override {
    const std::scoped_lock lock(mutex_);
    travel_ = travel;
    for (Slot& slot : slots_) slot.requested = false;
  }

  Panels load(Index segment) override {
    std::unique_lock lock(mutex_);
    Slot& slot = slots_[segment];
    if (slot.buffer != nullptr) {
      std::erase(read_ahead_, segment);
    } else {
      slot.requested = true;
      request(segment, wait_for_room(segment, lock));
    }
    for (Index step = 1; travel_ != Travel::at_random && waiting_ == 0 && step <= kReadAhead; ++step) {
      const Index next = segment + (travel_ == Travel::to_root ? step : -step);
      if (next < 0 || next >= size_of(slots_)) break;
      if (slots_[next].requested) continue;
      double* buffer = free_.take(room_of(next));
      if (buffer == nullptr) break;
      slots_[next].requested = true;
      read_ahead_.push_back(next);
      request(next, buffer);
    }
    wait(lock, [&] { return slot.ready; });
    return lease(segment, std::exchange(slot.buffer, nullptr));
  }

 private:
  struct Slot {
    std::uint64_t checksum = 0;
    double* buffer = nullptr;  // being read, or read and not yet handed out
    bool requested = false;
    bool ready = false;
  };
  struct Transfer {
    Index segment = 0;
    Panels to_write;
    double* to_fill = nullptr;
  };

  void close() {
    const std::scoped_lock lock(mutex_);
    closing_ = true;
    changed_.notify_all();
  }

  template <class Condition>
  void wait(std::unique_lock<std::mutex>& lock, const Condition& condition) {
    changed_.wait(lock, [&] { return failure_ || condition(); });
    if (failure_) std::rethrow_exception(failure_);
  }

  [[nodiscard]] Count room_of(Index segment) const {
    return std::max(segments_[segment].size, kPage / Count{sizeof(double)});
  }

  /// A thread that waits here holds no panels, so room must come: from the others, or from what was read ahead.
  double* wait_for_room(Index segment, std::unique_lock<std::mutex>& lock) {
    double* buffer = nullptr;
    ++waiting_;
    wait(lock, [&] {
      while ((buffer = free_.take(room_of(segment))) == nullptr && unfinished_ == 0 && !read_ahead_.empty()) {
        Slot& dropped = slots_[read_ahead_.back()];
        free_.give_back(std::exchange(dropped.buffer, nullptr), room_of(read_ahead_.back()));
        dropped.requested = false;
        read_ahead_.pop_back();
      }
      return buffer != nullptr;
    });
    --waiting_;
    return buffer;
  }

  Panels lease(Index segment, double* buffer) {
    return {buffer, [this, segment](double* returned) {
              const std::scoped_lock lock(mutex_);
              free_.give_back(returned, room_of(segment));
              changed_.notify_all();
            }};
  }

  void request(Index segment, double* buffer) {
    slots_[segment].buffer = buffer;
    slots_[segment].ready = false;
    enqueue({.segment = segment, .to_fill = buffer});
  }

  void enqueue(Transfer transfer) {
    queue_.push_back(std::move(transfer));
    ++unfinished_;
    changed_.notify_all();
  }

  void serve() {
    std::unique_lock lock(mutex_);
    while (true) {
      changed_.wait(lock, [&] { return closing_ || !queue_.empty(); });
      if (queue_.empty()) return;
      Transfer transfer = std::move(queue_.front());
      queue_.pop_front();
      const bool wanted = !closing_ && !failure_;
      lock.unlock();
      std::exception_ptr failure;
      try {
        if (wanted) carry_out(transfer);
      } catch (...) {
        failure = std::current_exception();
      }
      transfer.to_write.reset();
      lock.lock();
      if (!failure_) failure_ = failure;
      slots_[transfer.segment].ready = true;
      --unfinished_;
      changed_.notify_all();
    }
  }

  void carry_out(const Transfer& transfer) {
    const Segment& segment = segments_[transfer.segment];
    const bool writing = transfer.to_fill == nullptr;
    const auto bytes =
        std::as_writable_bytes(std::span(writing ? transfer.to_write.get() : transfer.to_fill, segment.size));
    const Count offset = segment.offset * Count{sizeof(double)};
    std::uint64_t& checksum = slots_[transfer.segment].checksum;
    if (writing) {
      checksum = device_->store(offset, bytes);
    } else {
      device_->load(offset, bytes, checksum);
    }
  }

  const std::vector<Segment>& segments_;
  std::unique_ptr<ScratchDevice> device_;
  DiskBuffer memory_;
  FreeList free_;
  std::mutex mutex_;
  std::condition_variable changed_;
  std::vector<Slot> slots_;

  std::deque<Transfer> queue_;
  Index unfinished_ = 0;
  std::vector<Index> read_ahead_;  // the segments that nobody has asked for yet
  int waiting_ = 0;                // threads, for room
  Travel travel_ = Travel::at_random;
  bool closing_ = false;
  std::exception_ptr failure_;
  std::vector<std::jthread> workers_;  // last, so they are joined first
};

}  // namespace

std::unique_ptr<PanelStore> store_in_memory(const Schedule& schedule) {
  return std::make_unique<MemoryStore>(schedule);
}

std::unique_ptr<PanelStore> store_on_device(const Schedule& schedule, std::unique_ptr<ScratchDevice> device) {
  return std::make_unique<DeviceStore>(schedule, std::move(device));
}

Count transfer_buffer_bytes(const Schedule& schedule, int threads) {
  // One of the largest segments in use and one on its way, which is also room for many small ones.
  const Count small = std::min(schedule.largest_segment(), Schedule::kSegmentSize);
  return (2 * schedule.largest_segment() + (threads + 1) * small) * Count{sizeof(double)} + 2 * kPage;
}

}  // namespace struve
