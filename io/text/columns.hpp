#pragma once

#include <algorithm>
#include <cstdint>
#include <initializer_list>

#include "io/text/words.hpp"

namespace struve {

/// A line with fields in fixed columns, which count from 1. It remembers which were taken.
class Columns {
 public:
  /// Tabs stop at every eighth column. Beyond ASCII, programs count bytes and people count characters: unless the text
  /// was recoded, the count that cuts fewer words at the field `starts` is taken.
  void assign(std::string_view line, bool recoded, std::initializer_list<std::size_t> starts);

  /// Trimmed; both ends are included.
  [[nodiscard]] std::string_view peek(std::size_t first, std::size_t last = kEnd) const {
    return trim(field(first, last));
  }
  /// The same, and the columns count as used.
  std::string_view operator()(std::size_t first, std::size_t last = kEnd) const { return trim(raw(first, last)); }
  /// Untrimmed.
  [[nodiscard]] std::string_view raw(std::size_t first, std::size_t last) const {
    pass_over(first, last);
    return field(first, last);
  }
  void pass_over(std::size_t first, std::size_t last = kEnd) const {
    std::fill(unread_.data() + offset(first), unread_.data() + offset(last + 1), ' ');
  }
  /// The text that was neither taken nor passed over, trimmed.
  [[nodiscard]] std::string_view unread() const { return trim(unread_); }

 private:
  static constexpr std::size_t kEnd = SIZE_MAX - 1;

  [[nodiscard]] std::size_t offset(std::size_t column) const {
    if (characters_.empty()) return std::min(column - 1, text_.size());
    return column <= characters_.size() ? characters_[column - 1] : text_.size();
  }
  [[nodiscard]] std::string_view field(std::size_t first, std::size_t last) const {
    return {text_.data() + offset(first), text_.data() + offset(last + 1)};
  }

  std::string text_;
  mutable std::string unread_;           // the text, with blanks for what was taken
  std::vector<std::size_t> characters_;  // where each starts; empty if columns are bytes
};

}  // namespace struve
