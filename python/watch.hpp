#pragma once

#include <functional>
#include <string_view>

namespace struve::python {

/// Hears the phase and its fraction on the thread that called watch(). What it throws stops the work.
using Listener = std::function<void(std::string_view, double)>;

/// Runs `work` on a thread of its own, with the interpreter's lock released. The calling thread, which holds that lock
/// before and after, waits and attends to signals and to `listener`. Works run one at a time, since the threads and the
/// memory budget are the whole process's.
void watch(const Listener& listener, const std::function<void()>& work);

/// The progress callback for the library. It throws when the running work is to stop.
void hear(std::string_view phase, double fraction);

}  // namespace struve::python
