#include "io/text/columns.hpp"

namespace struve {

void Columns::assign(std::string_view line, bool recoded, std::initializer_list<std::size_t> starts) {
  characters_.clear();
  unsigned char marks = 0;
  for (const char letter : line) marks |= static_cast<unsigned char>(letter);
  if (marks < 0x80 && line.find('\t') == std::string_view::npos) {
    unread_ = text_ = line;
    return;
  }
  text_.clear();
  for (const char letter : line) {
    do {
      if ((letter & 0xC0) != 0x80) characters_.push_back(text_.size());
      text_ += letter == '\t' ? ' ' : letter;
    } while (letter == '\t' && characters_.size() % 8 != 0);
  }
  unread_ = text_;
  const auto words_cut = [&] {
    return std::ranges::count_if(starts, [&](std::size_t column) {
      const std::size_t at = offset(column);
      return at > 0 && at < text_.size() && text_[at] != ' ' && text_[at - 1] != ' ';
    });
  };
  const auto by_characters = words_cut();
  std::vector<std::size_t> characters = std::move(characters_);
  characters_.clear();
  if (recoded || by_characters <= words_cut()) characters_ = std::move(characters);
}

}  // namespace struve
