#include "io/cli/terminal.hpp"

#include <fmt/core.h>
#include <unistd.h>

#include <mutex>
#include <utility>

#include "io/text/words.hpp"
#include "struve/errors.hpp"

namespace struve::cli {
namespace {

class Terminal {
 public:
  bool write(std::FILE* stream, std::string_view text) {
    const std::scoped_lock lock(mutex_);
    if (std::exchange(line_open_, false)) put(stderr, "\r\033[K");
    return put(stream, printable(text));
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

 private:
  static bool put(std::FILE* stream, std::string_view text) {
    return std::fwrite(text.data(), 1, text.size(), stream) == text.size() && std::fflush(stream) == 0;
  }

  std::mutex mutex_;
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

void set_quiet(bool quiet) { terminal().quiet = quiet; }

void print(std::string_view text) {
  if (!terminal().write(stdout, text)) throw ResourceError("cannot write to standard output");
}

void say(std::string_view text) {
  if (!terminal().quiet) print(text);
}

void warn(std::span<const std::string> warnings) {
  for (const std::string& warning : warnings) {
    if (!terminal().quiet) terminal().write(stderr, fmt::format("warning: {}\n", warning));
  }
}

void print_error(std::string_view lines) {
  for (const std::string_view line : split(lines, "\n")) terminal().write(stderr, fmt::format("error: {}\n", line));
}

Progress terminal_progress() {
  if (terminal().quiet) return {};
  return [](std::string_view phase, double fraction) { terminal().show(phase, fraction); };
}

}  // namespace struve::cli
