#include "io/formats/tables/header_reader.hpp"

#include <algorithm>

#include "io/text/numbers.hpp"
#include "io/text/words.hpp"
#include "struve/errors.hpp"

namespace struve {
namespace {

HeaderReader::Column parse_column(std::string_view heading) {
  const std::size_t bracket = std::min(heading.find_first_of("(["), heading.size());
  HeaderReader::Column column{lower_case(on_one_line(heading.substr(0, bracket)))};
  std::ranges::replace_if(
      column.name, [](char letter) { return letter == ' ' || letter == '-'; }, '_');
  const auto unit = split(heading.substr(bracket), "()[] ");
  if (!unit.empty()) column.unit = lower_case(unit[0]);
  return column;
}

}  // namespace

HeaderReader::HeaderReader(TextReader& text, const HeaderTest& is_header) : text_(text) {
  while (lines_ < 50) {
    const auto line = text.read_line();
    if (!line) break;
    row_line_ = ++lines_;
    for (const char delimiter : {',', ';', '\t', '|'}) {
      delimiter_ = delimiter;
      columns_.clear();
      if (!parse_row(*line)) continue;
      for (const std::string& heading : cells_) columns_.push_back(parse_column(heading));
      if (is_header(columns_)) return;
    }
  }
  columns_.clear();
}

Index HeaderReader::find(const std::vector<Column>& columns, std::string_view names) {
  for (const std::string_view name : split(names)) {
    const auto found = std::ranges::find(columns, name, &Column::name);
    if (found != columns.end()) return static_cast<Index>(found - columns.begin());
  }
  return kNone;
}

bool HeaderReader::parse_row(std::string_view text) {
  cells_.assign(1, {});
  bool quoted = false;
  for (std::size_t index = 0; index < text.size(); ++index) {
    const char letter = text[index];
    if (letter == '"' && quoted && index + 1 < text.size() && text[index + 1] == '"') {
      cells_.back() += text[++index];
    } else if (letter == '"' && (quoted || trim(cells_.back()).empty())) {
      quoted = !quoted;
    } else if (letter == delimiter_ && !quoted) {
      cells_.emplace_back();
    } else {
      cells_.back() += letter;
    }
  }
  return !quoted;
}

bool HeaderReader::next_row() {
  while (const auto line = text_.read_line()) {
    row_line_ = ++lines_;
    if (line->starts_with('#') && line->find(delimiter_) == std::string_view::npos) continue;
    for (std::string row(*line); !parse_row(row); ++lines_) {
      const auto more = lines_ - row_line_ < 100 ? text_.read_line() : std::nullopt;
      if (!more) throw InputError("a quoted cell never ends");
      row.append("\n").append(*more);
    }
    if (std::ranges::any_of(cells_, [](const std::string& own) { return !trim(own).empty(); })) return true;
  }
  return false;
}

std::string_view HeaderReader::cell(Index column) const {
  if (column == kNone || column >= size_of(cells_)) return {};
  const std::string_view text = trim(cells_[column]);
  return text.starts_with('\'') && looks_like_formula(text.substr(1)) ? text.substr(1) : text;
}

bool HeaderReader::is_ragged() const {
  for (Index column = 0; column < size_of(cells_); ++column) {
    if (column >= size_of(columns_) && !cell(column).empty()) return true;
  }
  return cells_.size() < columns_.size() && text_.ends_abruptly();
}

}  // namespace struve
