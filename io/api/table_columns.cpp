#include "io/api/table_columns.hpp"

#include <fmt/core.h>
#include <sys/mman.h>

#include <charconv>
#include <cmath>

#include "io/text/words.hpp"
#include "support/parallel.hpp"

namespace struve {
namespace {

using ColumnType = TableColumn::Type;

/// Some consecutive rows of a table. A column ends with its last cell that is not blank.
class TablePiece final : public CellSink {
 public:
  void fill(const ResultTable& table, std::size_t column_count, Index first, Index last) {
    columns.resize(column_count);
    for (TableColumn& column : columns) {
      column.type = ColumnType::integer;
      column.numbers.clear();
      column.letters.clear();
      column.ends.clear();
    }
    first_row = first;
    Cells cells(*this);
    for (row_ = 0; row_ < last - first; ++row_) {
      next_ = 0;
      table.fill(first + row_, cells);
    }
  }

  void number(double value, bool is_integer) override {
    TableColumn& column = columns.at(next_++);
    if (std::isnan(value)) return;
    if (!is_integer) column.type = ColumnType::number;
    column.numbers.resize(row_, kMissing);
    column.numbers.push_back(value);
  }

  void text(std::string_view value) override {
    TableColumn& column = columns.at(next_++);
    column.type = ColumnType::text;
    if (value.empty()) return;
    column.ends.resize(row_, column.letters.size());
    column.ends.push_back(column.letters.append(value).size());
  }

  std::vector<TableColumn> columns;
  Index first_row = 0;

 private:
  Index row_ = 0;
  std::size_t next_ = 0;
};

/// Faults of small pages would take longer than the filling.
template <class T>
void reserve_huge_pages(std::vector<T>& items, std::size_t count) {
  constexpr std::size_t kHugePage = std::size_t{2} << 20;
  if (items.capacity() >= count) return;
  items.reserve(count);
  void* start = items.data();
  std::size_t bytes = count * sizeof(T);
  if (std::align(kHugePage, kHugePage, start, bytes) != nullptr) madvise(start, bytes, MADV_HUGEPAGE);
}

/// Gives the column blank cells up to `row`, and room for `rows`.
void pad_column(TableColumn& column, std::size_t row, std::size_t rows) {
  if (column.type == ColumnType::text) {
    reserve_huge_pages(column.ends, rows);
    column.ends.resize(row, column.letters.size());
    return;
  }
  if (column.numbers.size() < row) column.type = ColumnType::number;
  reserve_huge_pages(column.numbers, rows);
  column.numbers.resize(row, kMissing);
}

void append_piece(TableColumn& column, const TableColumn& piece, std::size_t first_row, std::size_t rows) {
  if (column.type != ColumnType::text && piece.type != ColumnType::integer) column.type = piece.type;
  if (piece.numbers.empty() && piece.ends.empty()) return;
  if (std::ranges::any_of(piece.numbers, [](double value) { return std::isnan(value); }))
    column.type = ColumnType::number;
  pad_column(column, first_row, rows);
  column.numbers.insert(column.numbers.end(), piece.numbers.begin(), piece.numbers.end());
  for (const std::size_t end : piece.ends) column.ends.push_back(column.letters.size() + end);
  column.letters += piece.letters;
}

void write_number(TextBuffer& text, double value) {
  if (std::isnan(value)) return;
  std::array<char, 400> digits;  // NOLINT(*-member-init): the least double has 324 decimals
  const std::string_view number(digits.data(),
                                std::to_chars(digits.begin(), digits.end(), value, std::chars_format::fixed).ptr);
  text << number;
  // The reader would ask whether 1.234 groups thousands.
  if (number.size() > 4 && number[number.size() - 4] == '.') text << '0';
}

/// In quotes, nothing in a text can pass for a separator or a remark.
void write_quoted(TextBuffer& text, std::string_view cell) {
  if (cell.empty()) return;
  text << '"';
  for (const char letter : cell) letter == '"' ? text << "\"\"" : text << letter;
  text << '"';
}

}  // namespace

std::vector<TableColumn> columns_of(const ResultTable& table, const Progress& progress) {
  // Pieces are filled a few at a time, so that they stay in the cache until they are appended.
  constexpr Index kPieceRows = 2048;
  std::vector<TablePiece> pieces(4 * thread_count());
  std::vector<TableColumn> columns;
  for (const std::string_view name : split(table.header, ","))
    columns.push_back({std::string(name), table.rows > 0 ? ColumnType::integer : ColumnType::number});
  for (Index done = 0; done < table.rows;) {
    report(progress, "collecting " + table.name, static_cast<double>(done) / table.rows);
    const Index count = std::min(table.rows - done, size_of(pieces) * kPieceRows);
    parallel_ranges(count, kPieceRows, [&](Index first, Index last) {
      pieces[first / kPieceRows].fill(table, columns.size(), done + first, done + last);
    });
    parallel_tasks(size_of(columns), [&](Index column) {
      for (const TablePiece& piece : std::span(pieces).first(divide_up(count, kPieceRows)))
        append_piece(columns[column], piece.columns[column], piece.first_row, table.rows);
    });
    done += count;
  }
  parallel_tasks(size_of(columns), [&](Index index) {
    TableColumn& column = columns[index];
    if (!(column.type == ColumnType::text ? column.numbers.empty() : column.letters.empty()))
      throw std::logic_error(fmt::format("the column {} of {} mixes text and numbers", column.name, table.name));
    pad_column(column, table.rows, table.rows);
  });
  return columns;
}

std::string csv_of(const std::vector<TableColumn>& columns) {
  if (columns.empty()) throw InputError("a table has no columns");
  TextBuffer text;
  for (const TableColumn& column : columns) {
    if (column.size() != columns.front().size()) {
      throw InputError(fmt::format("the column {} has {} rows, and {} has {}", quote(column.name), column.size(),
                                   quote(columns.front().name), columns.front().size()));
    }
    write_quoted(text, column.name);
    text << ',';
  }
  text.replace_last('\n');
  for (std::size_t row = 0; row < columns.front().size(); ++row) {
    for (const TableColumn& column : columns) {
      column.type == ColumnType::text ? write_quoted(text, column.text(row)) : write_number(text, column.numbers[row]);
      text << ',';
    }
    text.replace_last('\n');
  }
  return std::string(text.view());
}

}  // namespace struve
