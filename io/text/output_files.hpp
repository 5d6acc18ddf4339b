#pragma once

#include <list>
#include <set>

#include "io/text/output_file.hpp"

namespace struve {

class Ledgers;
enum class Origin : std::uint8_t;

/// Files that appear together or not at all. Until commit(), whatever stands at their paths stays as it is, however
/// the process ends. Then they replace only what struve wrote (see ledger.hpp), or what the user named.
class OutputFiles {
 public:
  /// No input is ever replaced or removed. The `named` paths are those that the user chose for a file.
  explicit OutputFiles(std::vector<std::string> inputs = {}, const std::vector<std::string>& named = {});

  /// Adds an input that came to light while reading.
  void protect(std::string input) { inputs_.push_back(std::move(input)); }
  /// Throws now what create() would: InputError if the path is an input, a directory or a user's file, or cannot be
  /// made.
  void check(const std::filesystem::path& path) const;
  /// Has commit() remove the file of an earlier run, unless this run reads it or makes it too. Throws like check().
  void supersede(const std::filesystem::path& path);
  /// Likewise for every name in the directory that passes the test, now or at commit().
  void supersede(const std::filesystem::path& directory, std::function<bool(std::string_view)> test);
  OutputFile& create(const std::filesystem::path& path);
  /// With `keep_equal`, a file that would not change keeps its time, so that make sees nothing new.
  void commit(bool keep_equal = false);

 private:
  [[nodiscard]] bool is_input(const std::filesystem::path& path) const;
  [[nodiscard]] bool is_named(const std::filesystem::path& path) const;
  [[nodiscard]] Origin origin(const std::filesystem::path& path) const;
  void check_place(const std::filesystem::path& path) const;
  void check_owner(const std::filesystem::path& path) const;
  [[nodiscard]] std::vector<std::filesystem::path> stale_files() const;
  void update_ledgers(std::vector<std::filesystem::path>& stale);
  void exchange(const std::vector<std::filesystem::path>& stale);

  std::vector<std::string> inputs_;
  std::set<std::filesystem::path> named_;
  std::list<OutputFile> files_;
  std::set<std::filesystem::path> destinations_;
  std::set<std::filesystem::path> superseded_;
  std::vector<std::pair<std::filesystem::path, std::function<bool(std::string_view)>>> superseded_families_;
  std::shared_ptr<Ledgers> ledgers_;
  std::shared_ptr<Depot> depot_;  // for the files beyond the limit on open ones
};

}  // namespace struve
