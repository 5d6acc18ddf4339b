#include <fmt/core.h>

#include "io/formats/reading.hpp"
#include "io/text/columns.hpp"

namespace struve {
namespace {

void assign(Columns& columns, std::string_view line, bool recoded) { columns.assign(line, recoded, {41, 51, 70}); }

bool is_record(const Columns& line) {
  return !line(1, 40).empty() && NumberReader::is_number(line(41, 50)) && NumberReader::is_number(line(51, 69)) &&
         NumberReader::is_number(line(70));
}

bool recognise(std::string_view head) {
  for (const std::string_view text : split(head.substr(std::min(head.find('\n'), head.size())), "\n")) {
    if (trim(text).empty() || text[0] == '*' || text[0] == '#') continue;
    Columns line;
    assign(line, text, false);
    return is_record(line);
  }
  return false;
}

void read(TextReader& text, Reading& reading) {
  NetworkBuilder& builder = reading.builder;
  const std::string file = builder.network().sources.back().name;
  Columns line;
  Count strangers = 0;
  while (const auto raw = reading.next_line(text)) {
    assign(line, *raw, text.is_recoded());
    if (line(1).empty() || line(1, 1) == "*") continue;
    const Index station = builder.network().station_names.find(line(1, 40));
    if (reading.lines_read == 1 || (station == kNone && line(1, 1) == "#")) {
      if (station != kNone && is_record(line))
        builder.warn(file + ":1: this line looks like data, but the first line of a geoid file is a header");
    } else if (station == kNone) {
      ++strangers;
    } else {
      builder.attempt([&] {
        const auto deflection = [&](std::string_view field) {
          return field.empty() ? 0 : kArcSecond * reading.numbers.number(field, "deflection");
        };
        builder.set_geoid(station, {reading.numbers.number(line(41, 50), "geoid height"), deflection(line(51, 69)),
                                    deflection(line(70))});
      });
    }
  }
  if (strangers > 0)
    builder.warn(fmt::format("{} lines of {} are for stations that are not in the network", strangers, file));
}

}  // namespace

constinit const Format kGeoidFormat{".geo", recognise, read};

}  // namespace struve
