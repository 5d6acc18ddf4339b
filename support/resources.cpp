#include "support/resources.hpp"

#include "struve/errors.hpp"

#include <fmt/core.h>
#include <linux/magic.h>
#include <malloc.h>
#include <sys/resource.h>
#include <sys/statfs.h>

#include <algorithm>
#include <cmath>
#include <fstream>
#include <limits>

namespace struve {
namespace {

constexpr Count kUnlimited = std::numeric_limits<Count>::max();

/// The value of a line such as "VmRSS: 1234 kB", in bytes.
Count kernel_figure(const char* file, std::string_view key, Count otherwise) {
  std::ifstream stream(file);
  for (std::string line; std::getline(stream, line);) {
    if (line.starts_with(key)) return std::stoll(line.substr(key.size())) * 1024;
  }
  return otherwise;
}

/// Visits the folders of the process's cgroups for one controller, in either version, and of those above them.
template <class Visit>
void for_cgroups(const std::string& controller, const Visit& visit) {
  const std::filesystem::path root = "/sys/fs/cgroup";
  std::ifstream groups("/proc/self/cgroup");
  for (std::string line; std::getline(groups, line);) {
    const std::size_t first = line.find(':');
    const std::size_t second = line.find(':', first + 1);
    const std::string controllers = line.substr(first + 1, second - first - 1);
    if (!controllers.empty() && ("," + controllers + ",").find("," + controller + ",") == std::string::npos) continue;
    for (auto group = std::filesystem::path(line.substr(second + 1)).relative_path();; group = group.parent_path()) {
      visit((controllers.empty() ? root : root / controller) / group);
      if (group.empty()) break;
    }
  }
}

Count cgroup_limit() {
  Count smallest = kUnlimited;
  for_cgroups("memory", [&](const std::filesystem::path& folder) {
    for (const char* file : {"memory.max", "memory.limit_in_bytes"}) {
      if (Count limit = 0; std::ifstream(folder / file) >> limit) smallest = std::min(smallest, limit);
    }
  });
  return smallest;
}

/// Under `ulimit -v`. Growing arrays claim more addresses than they touch, so only part of what is left counts.
Count address_limit() {
  rlimit limit{};
  if (getrlimit(RLIMIT_AS, &limit) != 0 || limit.rlim_cur == RLIM_INFINITY) return kUnlimited;
  return resident_bytes() +
         std::max<Count>(static_cast<Count>(limit.rlim_cur) - kernel_figure("/proc/self/status", "VmSize:", 0), 0) * 3 /
             4;
}

}  // namespace

void refuse_count(Count count) {
  throw ResourceError(fmt::format("the network needs a list of {} items, and struve can count only to 2^31", count));
}

Count resident_bytes() { return kernel_figure("/proc/self/status", "VmRSS:", 0); }

Count peak_resident_bytes() { return kernel_figure("/proc/self/status", "VmHWM:", 0); }

Count reachable_bytes() {
  const Count available = kernel_figure("/proc/meminfo", "MemAvailable:", kUnlimited / 2);
  return std::min({available + resident_bytes(), cgroup_limit(), address_limit()}) / 20 * 19;
}

int processor_quota() {
  double least = INFINITY;
  for_cgroups("cpu", [&](const std::filesystem::path& folder) {
    double quota = 0;
    double period = 0;
    const bool read = (std::ifstream(folder / "cpu.max") >> quota >> period) ||
                      ((std::ifstream(folder / "cpu.cfs_quota_us") >> quota) &&
                       (std::ifstream(folder / "cpu.cfs_period_us") >> period));
    if (read && quota > 0 && period > 0) least = std::min(least, quota / period);
  });
  return std::isinf(least) ? 0 : static_cast<int>(std::ceil(least));
}

void release_free_memory() { malloc_trim(0); }

std::filesystem::path nearest_existing(const std::filesystem::path& path) {
  std::filesystem::path found = std::filesystem::absolute(path.empty() ? "." : path);
  for (std::error_code ignored; found.has_relative_path() && !std::filesystem::exists(found, ignored);) {
    found = found.parent_path();
  }
  return found;
}

Count free_disk_bytes(const std::filesystem::path& directory) {
  std::error_code failure;
  const auto space = std::filesystem::space(nearest_existing(directory), failure);
  return failure ? kUnlimited : static_cast<Count>(space.available);
}

bool is_ram_disk(const std::filesystem::path& directory) {
  struct statfs system {};
  if (statfs(nearest_existing(directory).c_str(), &system) != 0) return false;
  return system.f_type == TMPFS_MAGIC || system.f_type == RAMFS_MAGIC;
}

std::string format_bytes(Count bytes) {
  const Count mebibytes = divide_up(bytes, kMebibyte);
  if (mebibytes < 1024) return fmt::format("{}M", mebibytes);
  return fmt::format("{:.2f}G", std::ceil(static_cast<double>(mebibytes) / 10.24) / 100);
}

}  // namespace struve
