#pragma once

// How struve tells its own files from the user's.

#include <array>
#include <filesystem>
#include <map>
#include <memory>
#include <string>

#include "support/types.hpp"

struct XXH3_state_s;

namespace struve {

/// The XXH3 checksum of a file's bytes: 128 bits in hexadecimal.
class Fingerprint {
 public:
  Fingerprint();
  void add(std::string_view bytes);
  [[nodiscard]] std::string text() const;

 private:
  std::shared_ptr<XXH3_state_s> state_;
};

/// A hidden file with a line for each file that struve wrote in its directory: fingerprint, two blanks, name.
class Ledger {
 public:
  static constexpr std::string_view kName = ".written-by-struve";

  Ledger() = default;
  /// Empty if the directory has none. Lines of another form are passed over.
  explicit Ledger(const std::filesystem::path& directory);

  [[nodiscard]] bool empty() const { return fingerprints_.empty(); }
  [[nodiscard]] bool lists(const std::string& name) const { return fingerprints_.contains(name); }
  [[nodiscard]] const std::string& at(const std::string& name) const { return fingerprints_.at(name); }
  /// An empty fingerprint strikes the name.
  void set(const std::string& name, const std::string& fingerprint);
  [[nodiscard]] std::string text() const;

 private:
  std::map<std::string, std::string> fingerprints_;
};

enum class Origin : std::uint8_t {
  struve,   ///< or there is nothing to lose
  changed,  ///< struve wrote a file of that name, but not this one
  user
};

/// Judges files by the ledgers of their directories. It reads a file again only when that has changed.
class Ledgers {
 public:
  Origin origin(const std::filesystem::path& path);
  const Ledger& of(const std::filesystem::path& directory);
  /// Has the ledgers read anew: other runs can replace one faster than the file system's clock ticks.
  void reread() { ledgers_.clear(); }
  /// Empty if the file cannot be read.
  const std::string& fingerprint(const std::filesystem::path& path);

 private:
  /// What changes with a file: its inode, size and time of change.
  using Stamp = std::array<Count, 4>;
  static Stamp stamp_of(const std::filesystem::path& path);
  bool is_as_listed(const std::filesystem::path& path);
  bool is_unlisted_output(const std::filesystem::path& path);

  std::map<std::filesystem::path, std::pair<Stamp, Ledger>> ledgers_;
  std::map<std::filesystem::path, std::pair<Stamp, std::string>> fingerprints_;
};

}  // namespace struve
