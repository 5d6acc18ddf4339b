#pragma once

#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace struve {

constexpr bool is_blank(char letter) { return letter == ' ' || letter == '\t' || letter == '\n' || letter == '\r'; }
constexpr bool is_digit(char letter) { return letter >= '0' && letter <= '9'; }
constexpr char to_lower(char letter) {
  return letter >= 'A' && letter <= 'Z' ? static_cast<char>(letter + ('a' - 'A')) : letter;
}

constexpr std::string_view trim(std::string_view text) {
  while (!text.empty() && is_blank(text.front())) text.remove_prefix(1);
  while (!text.empty() && is_blank(text.back())) text.remove_suffix(1);
  return text;
}

/// Whether `text` is `keyword`, which is in lower case, in any case.
constexpr bool is_word(std::string_view text, std::string_view keyword) {
  if (text.size() != keyword.size()) return false;
  for (std::size_t index = 0; index < text.size(); ++index) {
    if (to_lower(text[index]) != keyword[index]) return false;
  }
  return true;
}

/// Whether the word is one of a blank-separated list.
constexpr bool is_listed(std::string_view word, std::string_view list) {
  if (word.empty()) return false;
  for (std::size_t at = list.find(word); at != std::string_view::npos; at = list.find(word, at + 1)) {
    const std::size_t end = at + word.size();
    if ((at == 0 || list[at - 1] == ' ') && (end == list.size() || list[end] == ' '))
      return word.find(' ') == std::string_view::npos;
  }
  return false;
}

std::string lower_case(std::string_view text);
/// The pieces between any of the separators, without empty ones.
std::vector<std::string_view> split(std::string_view text, std::string_view separators = " \t\n\r");
/// With every run of blanks and line breaks as one blank.
std::string on_one_line(std::string_view text);

/// The text in quotes and cut short, for a message.
std::string quote(std::string_view text);
/// "; did you mean X?" if one of the choices is near the word, else nothing.
std::string suggest(std::string_view word, std::span<const std::string_view> choices);
/// With control characters written out, so that a name cannot steer a terminal. Line breaks stay.
std::string printable(std::string_view text);

}  // namespace struve
