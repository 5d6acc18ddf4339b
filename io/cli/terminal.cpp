#include "io/cli/terminal.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <unistd.h>

#include <csignal>
#include <cstring>
#include <mutex>
#include <set>
#include <utility>

#include "io/text/words.hpp"
#include "struve/errors.hpp"

namespace struve::cli {
namespace {

class Terminal {
 public:
  void write(std::FILE* stream, std::string_view text) {
    const std::scoped_lock lock(mutex_);
    if (std::exchange(line_open_, false)) put(stderr, "\r\033[K");
    if (!put(stream, printable(text)) && stream == stdout) output_error = errno;
  }

  void warn(const std::string& warning) {
    const std::scoped_lock lock(mutex_);
    write(stderr, fmt::format("warning: {}\n", warning));
    shown_.insert(warning);
  }

  void hold(std::string_view warning) {
    const std::scoped_lock lock(mutex_);
    held_.emplace_back(warning);
  }

  void show_error(std::string_view lines) {
    const std::scoped_lock lock(mutex_);
    for (const std::string& warning : std::exchange(held_, {})) {
      if (!shown_.contains(warning) && lines.find(warning) == std::string_view::npos) warn(warning);
    }
    for (const std::string_view line : split(lines, "\n")) write(stderr, fmt::format("error: {}\n", line));
  }

  void show(std::string_view phase, double fraction) {
    const std::scoped_lock lock(mutex_);
    const double now = clock_.seconds();
    const bool begins = phase != phase_ || fraction < fraction_ - 0.5;
    if (begins) std::tie(phase_, phase_start_) = std::pair(std::string(phase), now);
    fraction_ = begins ? fraction : std::max(fraction, fraction_);
    if (now < 1 ||
        (now < last_shown_ + (interactive_ ? 0.2 : 5) && !(begins && (interactive_ || now > last_shown_ + 1))))
      return;
    last_shown_ = now;
    std::string text = fmt::format("[{:.0f} s] {}", now, phase);
    if (fraction_ > 0.02)
      text +=
          fmt::format(" {:.0f} %, {:.0f} s left", 100 * fraction_, (now - phase_start_) * (1 - fraction_) / fraction_);
    line_open_ = interactive_;
    put(stderr, interactive_ ? "\r\033[K" + text : text + '\n');
  }

  bool quiet = false;
  std::FILE* account_stream = stdout;
  int output_error = 0;

 private:
  static bool put(std::FILE* stream, std::string_view text) {
    return std::fwrite(text.data(), 1, text.size(), stream) == text.size() && std::fflush(stream) == 0;
  }

  std::recursive_mutex mutex_;
  std::vector<std::string> held_;
  std::set<std::string> shown_;
  bool interactive_ = isatty(STDERR_FILENO) != 0;
  bool line_open_ = false;
  Stopwatch clock_;
  std::string phase_;
  double phase_start_ = 0;
  double fraction_ = 0;
  double last_shown_ = 0;
};

Terminal& terminal() {
  static Terminal instance;
  return instance;
}

}  // namespace

void guard_streams() {
  for (const int number : {SIGPIPE, SIGXFSZ}) static_cast<void>(std::signal(number, SIG_IGN));
  for (const int stream : {STDIN_FILENO, STDOUT_FILENO, STDERR_FILENO}) {
    if (fcntl(stream, F_GETFD) < 0) open("/dev/null", O_RDONLY);  // takes the lowest free number, and refuses writes
  }
}

void check_standard_output() {
  if (const int error = terminal().output_error; error != 0)
    throw ResourceError(fmt::format("cannot write to standard output: {}", std::strerror(error)));
}

void leave_standard_output() { terminal().account_stream = stderr; }

void set_quiet(bool quiet) { terminal().quiet = quiet; }

void print(std::string_view text) { terminal().write(stdout, text); }

void say(std::string_view text) {
  if (!terminal().quiet) terminal().write(terminal().account_stream, text);
}

void warn(std::span<const std::string> warnings) {
  for (const std::string& warning : warnings) terminal().quiet ? terminal().hold(warning) : terminal().warn(warning);
}

void hold_warning(std::string_view warning) { terminal().hold(warning); }

void print_error(std::string_view lines) { terminal().show_error(lines); }

Progress terminal_progress() {
  if (terminal().quiet) return {};
  return [](std::string_view phase, double fraction) { terminal().show(phase, fraction); };
}

}  // namespace struve::cli
