#include "io/results/table.hpp"

#include <fmt/core.h>

#include <numeric>

#include "io/text/words.hpp"

namespace struve {

void ResultTable::write_csv(OutputFile& file, const Progress& progress) const {
  file.write(header + '\n');
  file.write_rows(rows, [&](TextBuffer& text, Index first, Index last) {
    report(progress, "writing " + name, static_cast<double>(first) / rows);
    Cells cells(text, ',');
    for (Index row = first; row < last; ++row) {
      fill(row, cells);
      text.replace_last('\n');
    }
  });
}

Excerpt ResultTable::excerpt(std::string title, std::span<const Index> chosen, std::string_view columns) const {
  const std::vector<std::string_view> all = split(header, ",");
  std::vector<std::vector<std::string>> whole;
  TextBuffer text;
  for (const Index row : chosen) {
    text.clear();
    Cells cells(text, '\0');
    fill(row, cells);
    std::vector<std::string>& own = whole.emplace_back(1);
    for (const char letter : text.view()) {
      if (letter == '\0') {
        own.emplace_back();
      } else {
        own.back() += letter;
      }
    }
  }
  Excerpt result{.title = std::move(title), .rows = std::vector<std::vector<std::string>>(whole.size())};
  for (const std::string_view column : columns.empty() ? all : split(columns, ",")) {
    const auto at = static_cast<std::size_t>(std::ranges::find(all, column) - all.begin());
    if (std::ranges::all_of(whole, [&](const auto& row) { return row.at(at).empty(); })) continue;
    result.columns.emplace_back(column);
    for (std::size_t row = 0; row < whole.size(); ++row) result.rows[row].push_back(whole[row][at]);
  }
  return result;
}

Excerpt ResultTable::head(std::string title, Index most, std::string_view columns) const {
  std::vector<Index> chosen(std::min(most, rows));
  std::iota(chosen.begin(), chosen.end(), 0);
  Excerpt result = excerpt(std::move(title), chosen, columns);
  if (rows > most) result.note = fmt::format("The first {} of {}; {}.csv has all.", most, rows, name);
  return result;
}

std::string as_text(const Excerpt& excerpt) {
  if (excerpt.rows.empty()) return {};
  constexpr std::size_t kWidest = 40;
  std::vector<std::vector<std::string>> lines{excerpt.columns};
  lines.insert(lines.end(), excerpt.rows.begin(), excerpt.rows.end());
  std::vector<std::size_t> widths(excerpt.columns.size());
  for (std::vector<std::string>& line : lines) {
    for (std::size_t column = 0; column < widths.size(); ++column) {
      line[column] = printable(on_one_line(line[column]));
      widths[column] = std::max(widths[column], std::min(line[column].size(), kWidest));
    }
  }
  std::string text = fmt::format("\n{}\n{:-<{}}\n", excerpt.title, "", excerpt.title.size());
  for (const std::vector<std::string>& line : lines) {
    for (std::size_t column = 0; column < widths.size(); ++column)
      text += fmt::format("{:<{}}  ", line[column], widths[column]);
    text.erase(text.find_last_not_of(' ') + 1);
    text += '\n';
  }
  return excerpt.note.empty() ? text : text + excerpt.note + '\n';
}

}  // namespace struve
