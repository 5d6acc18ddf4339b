#include "python/text_array.hpp"

#include <algorithm>
#include <bit>

namespace struve::python {
namespace {

constexpr char32_t kEscapedBytes = 0xDC00;

bool is_continuation(char byte) { return (static_cast<unsigned char>(byte) & 0xC0U) == 0x80; }

/// Takes the first character off the text.
char32_t take_point(std::string_view& text) {
  const auto first = static_cast<unsigned char>(text.front());
  const auto length = static_cast<std::size_t>(std::countl_one(first));
  if (length < 2 || length > std::min<std::size_t>(4, text.size()) || first > 0xF4 ||
      !std::ranges::all_of(text.substr(1, length - 1), is_continuation)) {
    text.remove_prefix(1);
    return length == 0 ? first : kEscapedBytes + first;
  }
  char32_t point = first & (0x7FU >> length);
  for (const char byte : text.substr(1, length - 1)) point = point << 6U | (static_cast<unsigned char>(byte) & 0x3FU);
  text.remove_prefix(length);
  return point;
}

void append_point(std::string& text, char32_t point) {
  if (point < 0x80 || (point >= kEscapedBytes + 0x80 && point <= kEscapedBytes + 0xFF)) {
    text += static_cast<char>(point & 0xFFU);
    return;
  }
  unsigned continuations = point < 0x800 ? 1 : 2;
  if (point >= 0x10000) continuations = 3;
  text += static_cast<char>(0xFF80U >> continuations | point >> (6 * continuations));
  while (continuations-- > 0) text += static_cast<char>(0x80U | (point >> (6 * continuations) & 0x3FU));
}

}  // namespace

std::size_t widest_text(const TableColumn& column) {
  std::size_t widest = 1;
  for (std::size_t start = 0; const std::size_t end : column.ends)
    widest = std::max(widest, end - std::exchange(start, end));
  return widest;
}

void decode_texts(const TableColumn& column, std::span<char32_t> points, std::size_t width) {
  std::ranges::fill(points, 0);
  for (std::size_t row = 0; row < column.size(); ++row) {
    std::size_t place = row * width;
    for (std::string_view text = column.text(row); !text.empty();) points[place++] = take_point(text);
  }
}

TableColumn encode_texts(std::string name, std::span<const char32_t> points, std::size_t width) {
  TableColumn column{std::move(name), TableColumn::Type::text};
  for (std::size_t first = 0; first < points.size(); first += width) {
    std::span<const char32_t> row = points.subspan(first, width);
    while (!row.empty() && row.back() == 0) row = row.first(row.size() - 1);
    for (const char32_t point : row) append_point(column.letters, point);
    column.ends.push_back(column.letters.size());
  }
  return column;
}

}  // namespace struve::python
