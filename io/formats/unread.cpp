#include "io/formats/unread.hpp"

#include <fmt/core.h>

#include "io/text/columns.hpp"
#include "io/text/csv_reader.hpp"
#include "io/text/words.hpp"
#include "io/text/xml_reader.hpp"
#include "solver/network/network_builder.hpp"

namespace struve {
namespace {

/// Nobody reads more warnings, and a damaged file could bring one for each line.
constexpr std::size_t kMostKinds = 50;

}  // namespace

void Unread::note(std::string_view what, std::string_view text) {
  auto found = numbers_.find(what);
  if (found == numbers_.end() && kinds_.size() >= kMostKinds) found = numbers_.find(what = "yet other input");
  if (found == numbers_.end()) {
    found = numbers_.emplace(what, kinds_.size()).first;
    kinds_.push_back({fmt::format("{}: {} is not used{}", builder_.network().describe(builder_.place()), what,
                                  trim(text).empty() ? "" : ": " + quote(on_one_line(text)))});
  }
  ++kinds_[found->second].count;
}

void Unread::sweep(const Columns& line, std::string_view record) {
  if (const std::string_view rest = line.unread(); !rest.empty())
    note(fmt::format("text outside the fields of {}", record), rest);
}

void Unread::sweep(const CsvReader& row, std::span<const std::string> headings) {
  for (Index column = 0; column < row.size(); ++column) {
    if (!row.is_unread(column)) continue;
    note(column < size_of(headings) && !headings[column].empty()
             ? "a cell of the column " + quote(headings[column])
             : fmt::format("column {}, which has no name in the header,", column + 1),
         row.peek(column));
  }
}

void Unread::sweep(const XmlElement& element) {
  element.for_unread([this](std::uint32_t line, const std::string& what, std::string_view text) {
    builder_.set_line(line);
    note(what, text);
  });
}

void Unread::report(std::vector<std::string>& warnings) {
  for (const auto& [first, count] : kinds_)
    warnings.push_back(count == 1 ? first : fmt::format("{} (and {} more)", first, count - 1));
  kinds_.clear();
  numbers_.clear();
}

}  // namespace struve
