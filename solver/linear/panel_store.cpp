#include "solver/linear/panel_store.hpp"

#include <condition_variable>
#include <deque>
#include <mutex>
#include <thread>

#include "struve/errors.hpp"
#include "support/parallel.hpp"

namespace struve {
namespace {

constexpr Count kPage = 4096;
constexpr int kTransferThreads = 2;
constexpr Index kReadAhead = 3;

Index spare_buffers(int threads = thread_count()) { return 2 + std::min(threads, 4); }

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
        slots_(segments_.size()) {
    auto* next = memory_.data() + (kPage - reinterpret_cast<std::uintptr_t>(memory_.data()) % kPage);
    for (Index buffer = 0; buffer < thread_count() + spare_buffers(); ++buffer) {
      idle_.push_back(reinterpret_cast<double*>(next) + buffer * schedule.largest_segment());
    }
    try {
      for (int thread = 0; thread < kTransferThreads; ++thread) workers_.emplace_back([this] { serve(); });
    } catch (...) {  // one that did start would wait for ever
      close();
      throw;
    }
  }

  ~DeviceStore() override { close(); }

  Panels borrow(Index /*segment*/) override {
    std::unique_lock lock(mutex_);
    return lease(wait_for_buffer(lock));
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
      --read_ahead_;
    } else {
      slot.requested = true;
      request(segment, wait_for_buffer(lock));
    }
    for (Index step = 1; travel_ != Travel::at_random && step <= kReadAhead; ++step) {
      const Index next = segment + (travel_ == Travel::to_root ? step : -step);
      if (next < 0 || next >= size_of(slots_) || idle_.empty() || read_ahead_ == spare_buffers()) break;
      if (std::exchange(slots_[next].requested, true)) continue;
      ++read_ahead_;
      request(next, wait_for_buffer(lock));
    }
    wait(lock, [&] { return slot.ready; });
    return lease(std::exchange(slot.buffer, nullptr));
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

  double* wait_for_buffer(std::unique_lock<std::mutex>& lock) {
    wait(lock, [&] { return !idle_.empty(); });
    double* buffer = idle_.back();
    idle_.pop_back();
    return buffer;
  }

  Panels lease(double* buffer) {
    return {buffer, [this](double* returned) {
              const std::scoped_lock lock(mutex_);
              idle_.push_back(returned);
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
  LargeVector<std::byte> memory_;
  std::mutex mutex_;
  std::condition_variable changed_;
  std::vector<Slot> slots_;
  std::vector<double*> idle_;
  std::deque<Transfer> queue_;
  Index unfinished_ = 0;
  Index read_ahead_ = 0;  // never more than the spare buffers, so every thread can still get one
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
  return (threads + spare_buffers(threads)) * schedule.largest_segment() * Count{sizeof(double)} + 2 * kPage;
}

}  // namespace struve
