#pragma once

#include <filesystem>
#include <string>

#include "support/types.hpp"

namespace struve {

inline constexpr Count kMebibyte = Count{1} << 20;

Count resident_bytes();
Count peak_resident_bytes();
/// The resident size this process could reach: what the system has available, within the limits of its cgroups and
/// of its address space.
Count reachable_bytes();
/// The processors' worth of time that the process's cgroups allow, rounded up; 0 if they set no quota.
int processor_quota();
/// Hands freed heap memory back, so that resident_bytes() counts live data only.
void release_free_memory();

Count free_disk_bytes(const std::filesystem::path& directory);
bool is_ram_disk(const std::filesystem::path& directory);
/// `path` itself or its closest ancestor that exists.
std::filesystem::path nearest_existing(const std::filesystem::path& path);

/// As `--memory` takes it, rounded up: "340M", "1.53G".
std::string format_bytes(Count bytes);

}  // namespace struve
