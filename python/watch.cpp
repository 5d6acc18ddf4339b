#include "python/watch.hpp"

#include <pybind11/pybind11.h>

#include <atomic>
#include <future>
#include <mutex>

namespace struve::python {
namespace {

constexpr std::chrono::milliseconds kTick{50};  // too short for a person at the keyboard to notice

/// No std::exception, so that nothing in the library takes it for a failure of its own.
struct Stopped {};

/// What a work and its waiting caller tell each other.
class Channel {
 public:
  using Reports = std::vector<std::pair<std::string, double>>;

  void stop() { stopped_ = true; }
  void throw_if_stopped() const {
    if (stopped_) throw Stopped();  // NOLINT(*-exception-baseclass)
  }

  /// Only the latest fraction of a phase is kept.
  void post(std::string_view phase, double fraction) {
    const std::scoped_lock lock(mutex_);
    if (reports_.empty() || reports_.back().first != phase) reports_.emplace_back(phase, 0);
    reports_.back().second = fraction;
  }

  Reports take() {
    const std::scoped_lock lock(mutex_);
    return std::exchange(reports_, {});
  }

 private:
  std::atomic<bool> stopped_ = false;
  std::mutex mutex_;
  Reports reports_;
};

struct Turn {
  std::timed_mutex mutex;
  Channel* channel = nullptr;  ///< of the work that holds the mutex
};

Turn& turn() {
  static Turn instance;
  return instance;
}

void run_in_turn(Channel& channel, const std::function<void()>& work) {
  std::unique_lock lock(turn().mutex, std::defer_lock);
  while (!lock.try_lock_for(kTick)) channel.throw_if_stopped();
  turn().channel = &channel;
  work();
}

/// The lock is taken back in no destructor: when the interpreter has ended meanwhile, that unwinds the thread.
template <class Wait>
void unlocked(const Wait& wait) {
  PyThreadState* state = PyEval_SaveThread();
  wait();
  PyEval_RestoreThread(state);
}

}  // namespace

void hear(std::string_view phase, double fraction) {
  turn().channel->throw_if_stopped();
  turn().channel->post(phase, fraction);
}

void watch(const Listener& listener, const std::function<void()>& work) {
  Channel channel;
  std::future<void> outcome = std::async(std::launch::async, [&] { run_in_turn(channel, work); });
  try {
    for (bool done = false; !done;) {
      unlocked([&] { done = outcome.wait_for(kTick) == std::future_status::ready; });
      if (PyErr_CheckSignals() != 0) throw pybind11::error_already_set();
      for (const auto& [phase, fraction] : channel.take()) listener(phase, fraction);
    }
  } catch (const std::exception&) {
    channel.stop();
    unlocked([&] { outcome.wait(); });
    throw;
  }
  outcome.get();
}

}  // namespace struve::python
