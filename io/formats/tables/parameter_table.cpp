// parameters.csv of the results, as input.

#include <fmt/core.h>

#include "io/formats/tables/table.hpp"

namespace struve {
namespace tables {
namespace {

ParameterKind parse_kind(std::string_view text) {
  std::vector<std::string_view> names;
  for (int number = 0; number < kParameterKindCount; ++number) {
    const auto kind = static_cast<ParameterKind>(number);
    if (is_word(text, names.emplace_back(name_of(kind)))) return kind;
  }
  throw InputError(fmt::format("the kind of parameter {} is unknown{}", quote(text), suggest(text, names)));
}

void read_parameter_table(TextReader& text, Reading& reading) {
  Table table(text, reading, is_parameter_header);
  const Index id = table.claim("id | name");
  const Index value = table.claim("value");
  const Index kind = table.claim("type");
  const Index status = table.claim("role");
  const Index unit = table.claim("unit");
  table.pass_over_named("sigma");  // a result, as is the value of a parameter that is not fixed
  table.for_each_row([&] {
    Parameter parameter{.kind = parse_kind(table.text(kind))};
    const std::string role = lower_case(table.text(status));
    if (!role.empty() && !is_listed(role, "fixed free adjusted undetermined unobserved not-converged"))
      throw InputError(fmt::format("the status {} is neither fixed nor free", quote(role)));
    parameter.fixed = role == "fixed";
    if (table.has(value) || parameter.fixed) parameter.given = table.number(value, "value");
    if (is_angular(parameter.kind)) {
      if (!is_listed(table.text(unit), "cc arcsec") && parameter.given != 0)
        throw InputError("an angle's unit must be cc or arcsec");
      const bool centesimal = table.text(unit) != "arcsec";
      parameter.given *= centesimal ? kCentesimalSecond : kArcSecond;
      if (!centesimal) reading.builder.network().angle_unit = AngleUnit::degrees;
    }
    reading.builder.declare(reading.builder.parameter(table.text(id), parameter.kind), parameter);
  });
}

bool recognise_parameter_table(std::string_view head) { return find_header(head, is_parameter_header).has_value(); }

}  // namespace

bool is_parameter_header(std::span<const Heading> headings) {
  const auto has = [&](std::string_view pattern) { return find_column(headings, pattern) != kNone; };
  return has("id | name") && has("value") && has("type") &&
         !has("from | at | station | to | north | x | latitude | height | elevation | h | z | up");
}

}  // namespace tables

constinit const Format kParameterTableFormat{"table of parameters", tables::recognise_parameter_table,
                                             tables::read_parameter_table};

}  // namespace struve
