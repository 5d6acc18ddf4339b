#include "io/text/text_buffer.hpp"

#include <fmt/compile.h>

#include <array>
#include <bit>
#include <cmath>

#include "io/text/csv_reader.hpp"

namespace struve {
namespace {

constexpr int kMostDecimals = 15;
constexpr double kLargestExact = 9e15;  // below it a double holds every integer

constexpr auto kPowers = [] {
  std::array<double, 2 * kMostDecimals + 2> powers{};  // from 10⁻¹⁵ up
  double power = 1;
  for (int exponent = 0; exponent <= kMostDecimals + 1; ++exponent, power *= 10) {
    powers[kMostDecimals + exponent] = power;
    if (exponent <= kMostDecimals) powers[kMostDecimals - exponent] = 1 / power;
  }
  return powers;
}();

double power_of_ten(int exponent) { return kPowers[kMostDecimals + exponent]; }

/// Eight digits as the bytes of a little-endian word, by halving the number three times in all lanes at once.
[[gnu::always_inline]] inline std::uint64_t eight_digits(std::uint32_t value) {
  const std::uint64_t fours = value / 10000 | std::uint64_t{value % 10000} << 32;
  const std::uint64_t hundreds = (fours * 10486 >> 20) & 0x0000007F0000007F;
  const std::uint64_t twos = hundreds | (fours - 100 * hundreds) << 16;
  const std::uint64_t tens = (twos * 103 >> 10) & 0x000F000F000F000F;
  return tens | (twos - 10 * tens) << 8;
}

}  // namespace

/// The digits stay in registers: reading them back from memory at an offset would stall.
[[gnu::always_inline]] inline void TextBuffer::scaled_integer(bool negative, std::uint64_t digits, int decimals,
                                                              bool trimmed) {
  static_assert(std::endian::native == std::endian::little);
  using Sixteen = __uint128_t;
  constexpr Sixteen kZeros = Sixteen{0x3030303030303030} << 64 | 0x3030303030303030;
  constexpr std::uint64_t kEightDigits = 100000000;
  const std::uint64_t high =
      digits < kEightDigits ? 0 : eight_digits(static_cast<std::uint32_t>(digits / kEightDigits));
  const std::uint64_t low =
      eight_digits(static_cast<std::uint32_t>(digits < kEightDigits ? digits : digits % kEightDigits));
  const int leading = std::min(high != 0 ? std::countr_zero(high) / 8 : 8 + std::countr_zero(low) / 8, 15 - decimals);
  const int trailing = low != 0 ? std::countl_zero(low) / 8 : 8 + std::countl_zero(high) / 8;
  const int kept = trimmed ? std::max(decimals - trailing, 0) : decimals;
  const Sixteen text = (Sixteen{low} << 64 | high) | kZeros;
  const auto put = [](char* place, Sixteen letters) {
    const std::array halves{static_cast<std::uint64_t>(letters), static_cast<std::uint64_t>(letters >> 64)};
    std::memcpy(place, halves.data(), 8);
    std::memcpy(place + 8, &halves[1], 8);
  };
  char* next = room(48);
  const char* start = bytes_.data();
  *next = '-';
  next += negative && digits != 0 ? 1 : 0;
  put(next, text >> (8 * leading));
  next += 16 - decimals - leading;
  *next = '.';
  put(next + 1, text >> (8 * (16 - decimals) & 127));
  size_ = static_cast<std::size_t>(next + kept + (kept > 0 ? 1 : 0) - start);
}

TextBuffer& TextBuffer::integer(Count value) {
  if (std::abs(static_cast<double>(value)) >= kLargestExact) return *this << fmt::to_string(value);
  scaled_integer(value < 0, static_cast<std::uint64_t>(std::abs(value)), 0);
  return *this;
}

TextBuffer& TextBuffer::fixed(double value, int decimals) {
  const double scaled = std::abs(value) * power_of_ten(decimals) + 0.5;
  if (!(scaled < kLargestExact)) return exact(value);
  scaled_integer(value < 0, static_cast<std::uint64_t>(static_cast<Count>(scaled)), decimals);
  return *this;
}

TextBuffer& TextBuffer::significant(double value, int digits, int decimals) {
  const double size = std::abs(value);
  if (size == 0) return *this << '0';
  if (!std::isfinite(size)) return *this;
  if (size < power_of_ten(digits - kMostDecimals) || size >= 1e15)
    return *this << fmt::format("{:.{}g}", value, digits);
  // The decimal exponent, from the binary one: 1233/4096 is log 2.
  int exponent =
      std::max((static_cast<int>(std::bit_cast<std::uint64_t>(size) >> 52) - 1023) * 1233 >> 12, -kMostDecimals);
  exponent += size >= power_of_ten(exponent + 1) ? 1 : 0;
  decimals = std::clamp(digits - 1 - exponent, decimals, kMostDecimals);
  const double scaled = size * power_of_ten(decimals) + 0.5;
  if (scaled + 0.5 >= kLargestExact) return exact(value);
  scaled_integer(value < 0, static_cast<std::uint64_t>(static_cast<Count>(scaled)), decimals, true);
  return *this;
}

TextBuffer& TextBuffer::exact(double value) {
  if (std::isfinite(value))
    size_ = static_cast<std::size_t>(fmt::format_to(room(32), FMT_COMPILE("{}"), value) - bytes_.data());
  return *this;
}

TextBuffer& TextBuffer::cell(std::string_view text) {
  bool needs_quotes = false;
  for (const char letter : text)
    needs_quotes |=
        letter == '"' || letter == ',' || letter == '\n' || letter == '\r' || letter == ';' || letter == '\t';
  if (needs_quotes) *this << '"';
  if (!text.empty() && (text[0] < '0' || text[0] == '=' || text[0] == '@') && looks_like_formula(text)) *this << '\'';
  if (!needs_quotes) return *this << text;
  for (const char letter : text) *this << (letter == '"' ? "\"\"" : std::string_view(&letter, 1));
  return *this << '"';
}

TextBuffer& TextBuffer::json(std::string_view text) {
  *this << '"';
  for (const char letter : text) {
    if (static_cast<unsigned char>(letter) < 0x20 ||
        std::string_view("\"\\<>&").find(letter) != std::string_view::npos) {
      *this << fmt::format("\\u{:04x}", static_cast<int>(letter));
    } else {
      *this << letter;
    }
  }
  return *this << '"';
}

}  // namespace struve
