#pragma once

#include <initializer_list>
#include <string>
#include <vector>

namespace struve::dynadjust {

/// A line with fields in fixed columns, which count from 1.
class Columns {
 public:
  /// Tabs stop at every eighth column. Beyond ASCII, programs count bytes and people count characters: unless the text
  /// was recoded, the count that cuts fewer words at the field `starts` is taken.
  void assign(std::string_view line, bool recoded, std::initializer_list<std::size_t> starts);

  /// Trimmed; both ends are included.
  [[nodiscard]] std::string_view operator()(std::size_t first, std::size_t last = SIZE_MAX - 1) const;
  /// Untrimmed.
  [[nodiscard]] std::string_view raw(std::size_t first, std::size_t last) const;

 private:
  [[nodiscard]] std::size_t offset(std::size_t column) const;

  std::string text_;
  std::vector<std::size_t> characters_;  // where each starts; empty if columns are bytes
};

}  // namespace struve::dynadjust
