#include "io/formats/snap/definition.hpp"

#include <fmt/format.h>

#include "io/formats/snap/sightings.hpp"

namespace struve::snap {
namespace {

constexpr std::string_view kStationFields =
    "code name coordinate_system longitude latitude height height_type geoid_undulation deflection_north "
    "deflection_east";
constexpr std::string_view kObservationFields =
    "type instrument_station target_station instrument_height target_height value error error_factor rejected set_id "
    "id datetime projection angle_format note";
constexpr std::string_view kObservationOptions =
    "vector_error_type distance_error_type angle_error_type zenith_distance_error_type height_difference_error_type "
    "datetime_format";

/// The tables that SNAP reads without a definition: its own, and those of LINZ's geodetic contracts.
struct BuiltIn {
  std::string_view name;
  std::string_view remarks;
  std::string_view text;
};
constexpr std::array<BuiltIn, 5> kBuiltIn{{
    {"stn", "", R"(required_columns code
code @code
name @name
longitude @longitude default @easting default @x
latitude @latitude default @northing default @y
height @height default @ellheight default @z
height_type @height_type default $height_type default "ellipsoidal"
coordinate_system @crdsys default $coordsys default "NZGD2000"
deflection_north @xi
deflection_east @eta
geoid_undulation @geoidhgt
classification_columns c_**)"},
    {"mdfc1", "", R"(required_columns code ordv1 ordv2 ordv3
code @code
name @name
latitude @ordv1
longitude @ordv2
height @ordv3
height_type "ellipsoidal"
coordinate_system $crdsys default "NZGD2000"
classification order @crod
classification_columns mrks mrkt exmk district altn comm)"},
    {"obs", "", R"(required_columns obstype fromstn tostn
lookup is_rejected
  * Y
  rej Y
  reject Y
end_lookup
observation
  type @obstype
  instrument_station @fromstn
  target_station @tostn
  instrument_height @fromhgt
  target_height @tohgt
  value @value1 " " @value2 " " @value3 default @value
  angle_format $angle_format
  error @error default @error1 " " @error2 " " @error3 " " @corr12 " " @corr13 " " @corr23
  vector_error_type enu_correlation
  rejected is_rejected(@status)
  set_id @obsset
  id @id
  datetime @date
  projection @c_projection
  classification_columns c_**
end_observation)"},
    {"vecc1", "robg comm", R"(required_columns fcode tcode dx dy dz
lookup accuracy
  cors1 3 3 6 mm 0.4 0.4 0.8 ppm
  stat1 4 4 8 mm 0.5 0.5 1 ppm
  ntrk1 8 8 12 mm 0.4 0.4 0.8 ppm
  default 8 8 12 mm 1 1 1 ppm
end_lookup
observation
  type "GB"
  instrument_station @fcode
  target_station @tcode
  value @dx " " @dy " " @dz
  error accuracy(@meth)
  vector_error_type calculated
  error_factor @efac
  rejected @rejected
  classification method @meth
  datetime @date " " @time
  datetime_format YNhm
end_observation)"},
    {"dhgt1", "robg comm", R"(required_columns fcode tcode dhgt
observation
  type "LV"
  instrument_station @fcode
  target_station @tcode
  value @dhgt
  error 0.001
  error_factor @efac
  rejected @rejected
  classification method @meth
  datetime @date " " @time
end_observation)"},
}};

std::vector<std::string> read_headings(Words& words) {
  std::vector<std::string> headings;
  while (!words.at_end()) headings.push_back(heading_key(words.take("column")));
  return headings;
}

class DefinitionReader {
 public:
  DefinitionReader(const DataFile& file, bool of_stations, Reading& reading)
      : file_(file), of_stations_(of_stations), reading_(reading), in_block_(of_stations) {
    if (of_stations) definition_.blocks.emplace_back();
  }

  void read_line(std::string_view line) {
    Words words(line, reading_.numbers);
    if (words.at_end() || words.peek().starts_with('!')) return;
    const std::string command = lower_case(words.take("command"));
    if (lookup_ != nullptr) {
      if (command != "end_lookup") (*lookup_)[command] = words.take_rest();
      if (command == "end_lookup") lookup_ = nullptr;
    } else if (!read_layout(command, words) && !(in_block_ && read_field(command, words))) {
      throw InputError(fmt::format("{} has no meaning here in the definition of a table of {}", quote(command),
                                   of_stations_ ? "stations" : "observations"));
    }
    if (!words.peek().starts_with('!')) words.expect_end();
  }

  Definition finish() {
    if (lookup_ != nullptr) throw InputError("the definition of the table lacks an end_lookup");
    if (definition_.blocks.empty()) throw InputError("the definition of the table has no observation");
    for (Fields& fields : definition_.blocks) {
      for (const std::string_view name :
           split(of_stations_ ? "code longitude latitude coordinate_system" : "type instrument_station value error")) {
        if (!fields[std::string(name)].is_defined())
          throw InputError(fmt::format("the definition of the table lacks the field {}", name));
      }
    }
    for (const auto& [key, value] : file_.settings) {
      if (key != "format" && !used_settings_.contains(key)) reading_.unread.note("the table's setting " + key, value);
    }
    return std::move(definition_);
  }

 private:
  bool read_layout(std::string_view command, Words& words) {
    if (command == "format_name") {
      words.take_rest();
    } else if (command == "format") {
      while (!words.at_end()) read_format(lower_case(words.take("format")));
    } else if (command == "columns") {
      definition_.headings = read_headings(words);
    } else if (command == "required_columns") {
      definition_.required = read_headings(words);
    } else if (command == "required_configuration") {
      while (!words.at_end()) {
        const std::string key = lower_case(words.take("setting"));
        if (!file_.settings.contains(key)) throw InputError(fmt::format("the job does not give the table {}=", key));
      }
    } else if (command == "skip_lines") {
      definition_.lines_to_skip = reading_.numbers.integer(words.take("count"), "number of lines", 0, INT32_MAX);
    } else if (command == "lookup") {
      lookup_ = &definition_.lookups[lower_case(words.take("lookup's name"))];
    } else if (!of_stations_ && command == (in_block_ ? "end_observation" : "observation")) {
      in_block_ = !in_block_;
      if (in_block_) definition_.blocks.emplace_back();
    } else {
      return false;
    }
    return true;
  }

  void read_format(std::string_view option) {
    constexpr std::string_view kDelimiter = "delimiter=";
    const std::string_view delimiter = option.starts_with(kDelimiter) ? option.substr(kDelimiter.size()) : "";
    if (is_one_of(option, "header=y header=n")) {
      definition_.has_header = option == "header=y";
    } else if (is_one_of(delimiter, "whitespace space tab") || delimiter.size() == 1) {
      definition_.delimiter = delimiter.size() == 1 ? delimiter[0] : delimiter == "tab" ? '\t' : ' ';
    } else if (!is_one_of(option, R"(csv quote=" escape=")")) {
      throw InputError(
          fmt::format("the format {} is not supported; it can be csv, delimiter= and header=", quote(option)));
    }
  }

  bool read_field(std::string command, Words& words) {
    Fields& fields = definition_.blocks.back();
    if (command == "easting") command = "longitude";
    if (command == "northing") command = "latitude";
    if (is_one_of(command, of_stations_ ? kStationFields : kObservationFields)) {
      fields[command] = read_expression(words.take_rest());
    } else if (command == "classification") {
      const std::string_view name = words.take("class");
      fields.classes.emplace_back(name, read_expression(words.take_rest()));
    } else if (command == "classification_columns") {
      while (!words.at_end()) fields.class_columns.emplace_back(words.take("column"));
    } else if (!of_stations_ && code_named(command)) {
      fields.classes.emplace_back(command, read_expression(words.take_rest()));
    } else if (!of_stations_ && is_one_of(command, kObservationOptions)) {
      fields.options[command] = unquoted(words.take_rest());
    } else if (!of_stations_ && command == "ignore_missing_observations") {
      fields.options[command] = "yes";
    } else {
      return false;
    }
    return true;
  }

  Expression read_expression(std::string_view text) {
    Expression expression;
    expression.choices.emplace_back();
    for (text = trim(text); !text.empty() && !text.starts_with('!'); text = trim(text)) {
      if (text.starts_with('"')) {
        expression.choices.back().push_back({take_quoted(text)});
        continue;
      }
      std::size_t end = std::min(text.find_first_of(" \t("), text.size());
      if (text.substr(end).starts_with('(')) end = std::min(text.find(')'), text.size() - 1) + 1;
      const std::string_view word = text.substr(0, end);
      text.remove_prefix(end);
      if (is_word(word, "default")) {
        expression.choices.emplace_back();
      } else {
        expression.choices.back().push_back(read_term(word));
      }
    }
    if (expression.choices[0].empty()) throw InputError("the field has no value");
    return expression;
  }

  /// `""` is a quote within it.
  static std::string take_quoted(std::string_view& text) {
    std::string constant;
    for (;; constant += '"') {
      const std::size_t close = text.find('"', 1);
      if (close == std::string_view::npos) throw InputError("a quote never closes");
      constant += text.substr(1, close - 1);
      text.remove_prefix(close + 1);
      if (!text.starts_with('"')) return constant;
    }
  }

  Expression::Term read_term(std::string_view word) {
    Expression::Term term;
    if (const std::size_t open = word.find('('); open != std::string_view::npos) {
      if (open == 0 || !word.ends_with(')'))
        throw InputError(fmt::format("{} is not like table(@column)", quote(word)));
      term.table = lower_case(word.substr(0, open));
      word = trim(word.substr(open + 1, word.size() - open - 2));
    }
    if (word.starts_with('$')) {
      const auto found = file_.settings.find(*used_settings_.insert(lower_case(word.substr(1))).first);
      if (found != file_.settings.end()) term.text = found->second;
    } else if (!std::isnan(plain_number(word))) {
      term.text = word;
    } else {
      term.heading = heading_key(word.substr(word.starts_with('@') ? 1 : 0));
      if (term.heading.empty()) throw InputError("a column's name is missing");
    }
    return term;
  }

  const DataFile& file_;
  bool of_stations_;
  Reading& reading_;
  Definition definition_;
  bool in_block_;
  Expression::Lookup* lookup_ = nullptr;  // that is being read
  std::set<std::string> used_settings_;
};

}  // namespace

std::string heading_key(std::string_view heading) {
  std::string key;
  for (const char letter : lower_case(trim(heading))) {
    const bool is_plain = is_digit(letter) || (letter >= 'a' && letter <= 'z');
    if (is_plain || !key.ends_with('_')) key += is_plain ? letter : '_';
  }
  return key;
}

Definition read_definition(const DataFile& file, bool of_stations, Reading& reading, FileChain& files) {
  const auto named = file.settings.find("format");
  const std::string name = named != file.settings.end() ? named->second : of_stations ? "stn" : "obs";
  DefinitionReader reader(file, of_stations, reading);
  if (const auto input = files.find(name, ".dtf", file.input.name)) {
    reading.read_named(*input, [&](TextReader& text) {
      while (const auto line = reading.next_line(text)) reading.builder.attempt([&] { reader.read_line(*line); });
    });
    if (reading.builder.has_faults()) reading.builder.throw_faults();
    return reader.finish();
  }
  const auto* built_in = std::ranges::find(kBuiltIn, lower_case(name), &BuiltIn::name);
  if (built_in == kBuiltIn.end()) {
    throw InputError(fmt::format("the definition {} is not found; built in are stn, mdfc1, obs, vecc1 and dhgt1",
                                 quote(name + ".dtf")));
  }
  for (const std::string_view line : split(built_in->text, "\n")) reader.read_line(line);
  Definition definition = reader.finish();
  for (const std::string_view remark : split(built_in->remarks)) definition.remarks.emplace_back(remark);
  return definition;
}

}  // namespace struve::snap
