#pragma once

#include <cstring>
#include <string_view>

#include "support/large_vector.hpp"

namespace struve {

/// Text under construction, with number formatting fast enough for gigabytes of tables. NaN writes nothing.
class TextBuffer {
 public:
  [[nodiscard]] std::string_view view() const { return {bytes_.data(), size_}; }
  void clear() { size_ = 0; }
  void replace_last(char letter) { bytes_[size_ - 1] = letter; }

  TextBuffer& operator<<(char letter) {
    *room(1) = letter;
    ++size_;
    return *this;
  }
  TextBuffer& operator<<(std::string_view text) {
    std::copy(text.begin(), text.end(), room(text.size()));
    size_ += text.size();
    return *this;
  }
  TextBuffer& integer(Count value);
  /// Exactly `decimals` decimals, or an exponent for a number too large for that.
  TextBuffer& fixed(double value, int decimals);
  /// At least `digits` significant digits and `decimals` decimals, less trailing zeros.
  TextBuffer& significant(double value, int digits, int decimals = 0);
  /// The shortest text that reads back as the same number.
  TextBuffer& exact(double value);
  /// A CSV cell: quoted where needed, and with an apostrophe before what would run as a formula.
  TextBuffer& cell(std::string_view text);
  /// A JSON string that is also safe inside an HTML script element.
  TextBuffer& json(std::string_view text);
  /// A JSON array of what `write(item)` appends.
  template <class Items, class Write>
  TextBuffer& list(const Items& items, const Write& write) {
    char separator = '[';
    for (const auto& item : items) {
      *this << std::exchange(separator, ',');
      write(item);
    }
    return *this << (separator == '[' ? "[]" : "]");
  }

 private:
  char* room(std::size_t count) {
    if (size_ + count >= bytes_.size()) bytes_.resize(2 * (size_ + count) + 64);
    return bytes_.data() + size_;
  }
  void scaled_integer(bool negative, std::uint64_t digits, int decimals, bool trimmed = false);

  LargeVector<char> bytes_;
  std::size_t size_ = 0;
};

}  // namespace struve
