#include "support/resources.hpp"

#include "struve/errors.hpp"

#include <fmt/core.h>
#include <linux/magic.h>
#include <malloc.h>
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

Count smallest_limit_above(const std::filesystem::path& mount, std::filesystem::path group, const char* file) {
  Count smallest = kUnlimited;
  for (group = group.relative_path();; group = group.parent_path()) {
    Count limit = 0;
    if (std::ifstream(mount / group / file) >> limit) smallest = std::min(smallest, limit);
    if (group.empty()) return smallest;
  }
}

Count cgroup_limit() {
  Count limit = kUnlimited;
  std::ifstream groups("/proc/self/cgroup");
  for (std::string line; std::getline(groups, line);) {
    const std::string group = line.substr(line.rfind(':') + 1);
    if (line.starts_with("0::")) {
      limit = std::min(limit, smallest_limit_above("/sys/fs/cgroup", group, "memory.max"));
    } else if (line.find(":memory:") != std::string::npos) {
      limit = std::min(limit, smallest_limit_above("/sys/fs/cgroup/memory", group, "memory.limit_in_bytes"));
    }
  }
  return limit;
}

}  // namespace

void refuse_count(Count count) {
  throw ResourceError(fmt::format("the network needs a list of {} items, and struve can count only to 2^31", count));
}

Count resident_bytes() { return kernel_figure("/proc/self/status", "VmRSS:", 0); }

Count peak_resident_bytes() { return kernel_figure("/proc/self/status", "VmHWM:", 0); }

Count reachable_bytes() {
  const Count available = kernel_figure("/proc/meminfo", "MemAvailable:", kUnlimited / 2);
  return std::min(available + resident_bytes(), cgroup_limit()) / 20 * 19;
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
