#include "io/formats/snap/table.hpp"

#include <fmt/format.h>

namespace struve::snap {

std::string_view Table::Field::text_of(const Term& term) {
  const std::string_view text = term.column == kNone ? term.constant : rows_->cell(term.column);
  if (term.lookup == nullptr) return text;
  auto found = term.lookup->find(lower_case(text));
  if (found == term.lookup->end()) found = term.lookup->find("default");
  return found == term.lookup->end() ? std::string_view() : found->second;
}

std::string_view Table::Field::operator()() {
  for (const std::vector<Term>& terms : choices_) {
    if (terms.size() == 1) {
      if (const std::string_view text = trim(text_of(terms[0])); !text.empty()) return text;
      continue;
    }
    joined_.clear();
    for (const Term& term : terms) joined_ += text_of(term);
    if (!trim(joined_).empty()) return trim(joined_);
  }
  return {};
}

Table::Table(TextReader& text, Reading& reading, const Definition& definition)
    : reading_(reading), definition_(definition), rows_(text, definition.delimiter), headings_(definition.headings) {
  while (reading.lines_read < definition.lines_to_skip && reading.next_line(text)) {
  }
  if (definition.has_header) read_header(text);
  for (const std::string& heading : definition.required.value_or(std::vector<std::string>())) {
    if (find(heading) == kNone) refuse_missing(heading);
  }
  for (const std::string& heading : definition.remarks) harmless_.push_back(find(heading));
}

/// A spreadsheet may have saved the table with semicolons or tabs, whatever its definition says.
void Table::read_header(TextReader& text) {
  while (const auto line = reading_.next_line(text)) {
    if (line->size() == 5 && line->starts_with("sep=")) continue;
    const std::size_t other = line->find_first_of(";\t");
    const bool is_as_defined = definition_.delimiter == ' ' || other == std::string_view::npos ||
                               line->find(definition_.delimiter) != std::string_view::npos;
    const char delimiter = is_as_defined ? definition_.delimiter : (*line)[other];
    CsvReader header(*line, delimiter);
    if (!header.next_row()) continue;
    headings_.clear();
    for (Index column = 0; column < header.size(); ++column) headings_.push_back(heading_key(header.cell(column)));
    rows_ = CsvReader(text, delimiter);
    return;
  }
  throw InputError("the table has no header");
}

Index Table::find(std::string_view heading) const {
  const auto found = std::ranges::find(headings_, heading);
  return found == headings_.end() ? kNone : static_cast<Index>(found - headings_.begin());
}

void Table::refuse_missing(std::string_view heading) const {
  throw InputError(fmt::format("the table's definition needs the column {}, and the table has {}", heading,
                               quote(fmt::format("{}", fmt::join(headings_, " ")))));
}

bool Table::next_row() {
  const bool has_row = rows_.next_row();
  reading_.set_line(reading_.lines_read + rows_.line());  // the reader counts from behind the header
  return has_row;
}

Table::Field Table::bind(const Expression& expression) {
  Field field;
  field.rows_ = &rows_;
  for (const auto& terms : expression.choices) {
    std::vector<Field::Term>& bound = field.choices_.emplace_back();
    for (const auto& [text, heading, table] : terms) {
      const Index column = heading.empty() ? kNone : find(heading);
      if (column == kNone && !heading.empty() && !definition_.required && expression.choices.size() == 1)
        refuse_missing(heading);
      const auto lookup = definition_.lookups.find(table);
      if (!table.empty() && lookup == definition_.lookups.end())
        throw InputError(fmt::format("the table's definition has no lookup {}", quote(table)));
      bound.push_back({text, column, table.empty() ? nullptr : &lookup->second});
    }
  }
  return field;
}

std::vector<std::pair<std::string, Table::Field>> Table::bind_classes(const Fields& fields) {
  std::vector<std::pair<std::string, Field>> classes;
  for (const auto& [name, expression] : fields.classes) classes.emplace_back(name, bind(expression));
  for (const std::string_view pattern : fields.class_columns) {
    const std::string start = heading_key(pattern.substr(0, pattern.find('*')));
    for (const std::string& heading : headings_) {
      if (heading.empty() || (pattern.ends_with('*') ? !heading.starts_with(start) : heading != start)) continue;
      classes.emplace_back(heading.substr(pattern.ends_with("**") ? start.size() : 0),
                           bind({{{{.heading = heading}}}}));
    }
  }
  return classes;
}

void Table::pass_over(const Field& field) {
  for (const auto& terms : field.choices_) {
    for (const Field::Term& term : terms) harmless_.push_back(term.column);
  }
}

void Table::for_each_row(const std::function<void()>& visit) {
  sort_distinct(harmless_);
  while (next_row()) {
    const bool is_read = reading_.builder.attempt([&] {
      if (rows_.size() < size_of(headings_) && rows_.ends_abruptly()) throw InputError("the last row is cut off");
      for (Index column = size_of(headings_); column < rows_.size() && definition_.has_header; ++column) {
        if (!rows_.peek(column).empty()) throw InputError("the row has more cells than the header");
      }
      visit();
    });
    for (const Index column : harmless_) rows_.pass_over(column);
    if (is_read) reading_.unread.sweep(rows_, headings_);
  }
}

}  // namespace struve::snap
