#include "io/formats/tables/table.hpp"

#include <fmt/format.h>

namespace struve {

Table::Table(TextReader& text, Reading& reading, const HeaderReader::HeaderTest& is_header)
    : reading_(reading), csv_(text, is_header), understood_(csv_.columns().size()) {
  reading.set_line(csv_.line());
  if (csv_.columns().empty()) throw InputError("found no header row with the columns that are needed");
  for (const HeaderReader::Column& own : csv_.columns()) {
    if (!own.name.empty() && std::ranges::count(csv_.columns(), own.name, &HeaderReader::Column::name) > 1) {
      throw InputError(fmt::format("the column {} stands twice", quote(own.name)));
    }
  }
}

bool Table::has_header(std::string_view head, const HeaderReader::HeaderTest& is_header) {
  TextReader text(Input::text("", std::string(head.substr(0, 1 << 16))), "", 1 << 13);
  return !HeaderReader(text, is_header).columns().empty();
}

Index Table::column(std::string_view names) {
  const Index found = HeaderReader::find(csv_.columns(), names);
  if (found != kNone) understood_[found] = true;
  return found;
}

void Table::warn_of_other_columns(std::string_view harmless) {
  std::vector<std::string> others;
  for (std::size_t index = 0; index < understood_.size(); ++index) {
    const std::string& name = csv_.columns()[index].name;
    if (!understood_[index] && !name.empty() && std::ranges::count(split(harmless), name) == 0)
      others.push_back(quote(name));
  }
  if (others.empty()) return;
  reading_.builder.warn(fmt::format("{}: these columns are not read: {}",
                                    reading_.builder.network().describe(reading_.builder.place()),
                                    fmt::join(others, ", ")));
}

void Table::for_each_row(const std::function<void()>& read) {
  const auto next_row = [&] {
    try {
      return csv_.next_row();
    } catch (const InputError&) {
      reading_.set_line(csv_.line());
      throw;
    }
  };
  while (next_row()) {
    reading_.set_line(csv_.line());
    reading_.builder.attempt([&] {
      if (csv_.is_ragged())
        throw InputError(
            "the row does not have the header's number of cells; is it cut off, or a decimal comma unquoted?");
      read();
    });
  }
}

double Table::length(Index column, std::string_view what) {
  const std::string_view name = unit(column);
  if (name == "mm") return 1e-3 * number(column, what);
  if (name == "cm") return 1e-2 * number(column, what);
  if (name == "km") return 1e3 * number(column, what);
  if (name.empty() || name == "m" || name.starts_with("met")) return number(column, what);
  throw InputError(
      fmt::format("the {} is a length, and its column's unit {} is not m, km, cm or mm", what, quote(name)));
}

}  // namespace struve
