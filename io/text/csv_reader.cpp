#include "io/text/csv_reader.hpp"

#include <algorithm>

#include "io/text/numbers.hpp"
#include "io/text/words.hpp"
#include "struve/errors.hpp"

namespace struve {
namespace {

/// A longer cell is taken to be a stray quote, which would else swallow the file.
constexpr std::uint32_t kMostLinesInRow = 100;

}  // namespace

bool looks_like_formula(std::string_view text) {
  const std::size_t start = text.find_first_not_of('\'');  // behind apostrophes too, so that reading undoes writing
  return start != std::string_view::npos && std::string_view("=+-@").find(text[start]) != std::string_view::npos &&
         std::isnan(plain_number(text));
}

std::optional<std::string_view> CsvReader::next_line() {
  ++lines_;
  if (text_ != nullptr) return text_->read_line();
  if (rest_.empty()) return std::nullopt;
  const std::string_view line = rest_.substr(0, rest_.find('\n'));
  rest_.remove_prefix(std::min(line.size() + 1, rest_.size()));
  return line;
}

inline void CsvReader::add_cell(std::string_view text) {
  text = trim(text);
  if (text.empty() && delimiter_ == ' ') return;
  if (text.starts_with('\'') && looks_like_formula(text.substr(1))) text.remove_prefix(1);
  Cell& cell = cells_.emplace_back();
  cell.text = text;
  cell.unread = !text.empty();
}

void CsvReader::split_plain(std::string_view line) {
  const char delimiter = delimiter_;
  const char other = delimiter == ' ' ? '\t' : delimiter;
  const char* start = line.data();
  for (const char& letter : line) {
    if (letter != delimiter && letter != other) continue;
    add_cell({start, &letter});
    start = &letter + 1;
  }
  add_cell({start, line.data() + line.size()});
}

/// A quote opens only at the start of a cell, so that it can also mark seconds of arc.
void CsvReader::split_quoted(std::string_view line) {
  unquoted_.clear();
  ends_.assign(1, 0);
  for (bool quoted = false, at_start = true;;) {
    for (std::size_t index = 0; index < line.size(); ++index) {
      const char letter = line[index];
      const bool ends_cell = !quoted && parts(letter);
      if (letter == '"' && quoted && line.substr(index + 1).starts_with('"')) {
        unquoted_ += line[++index];
      } else if (letter == '"' && (quoted || at_start)) {
        quoted = !quoted;
      } else if (ends_cell) {
        ends_.push_back(unquoted_.size());
      } else {
        unquoted_ += letter;
      }
      at_start = ends_cell || (at_start && is_blank(letter));
    }
    if (!quoted) break;
    const auto more = lines_ - row_line_ < kMostLinesInRow ? next_line() : std::nullopt;
    if (!more) throw InputError("a quoted cell never ends");
    unquoted_ += '\n';
    line = *more;
  }
  ends_.push_back(unquoted_.size());
  for (std::size_t cell = 1; cell < ends_.size(); ++cell)
    add_cell(std::string_view(unquoted_).substr(ends_[cell - 1], ends_[cell] - ends_[cell - 1]));
}

bool CsvReader::next_row() {
  while (true) {
    cells_.clear();
    row_line_ = lines_ + 1;
    const auto line = next_line();
    if (!line) return false;
    if (line->starts_with('#') && (delimiter_ == ' ' || line->find(delimiter_) == std::string_view::npos)) continue;
    if (line->starts_with("```")) continue;  // the fence of a table that was copied from a page
    line->find('"') == std::string_view::npos ? split_plain(*line) : split_quoted(*line);
    if (std::ranges::any_of(cells_, &Cell::unread)) return true;
  }
}

}  // namespace struve
