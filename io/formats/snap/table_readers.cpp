#include "io/formats/snap/table_readers.hpp"

#include <fmt/core.h>

#include "io/formats/snap/dates.hpp"
#include "io/formats/snap/table.hpp"

namespace struve::snap {
namespace {

using Field = Table::Field;

double number_of(std::string_view text, NumberReader& numbers, std::string_view what) {
  return numbers.number(text, plain_number(text), what);
}

double number_or(std::string_view text, double otherwise, NumberReader& numbers, std::string_view what) {
  return text.empty() ? otherwise : number_of(text, numbers, what);
}

class StationRows {
 public:
  StationRows(Table& table, Fields& fields, NumberReader& numbers, Stations& stations)
      : numbers_(numbers),
        stations_(stations),
        code_(table.bind(fields["code"])),
        name_(table.bind(fields["name"])),
        system_(table.bind(fields["coordinate_system"])),
        longitude_(table.bind(fields["longitude"])),
        latitude_(table.bind(fields["latitude"])),
        height_(table.bind(fields["height"])),
        height_type_(table.bind(fields["height_type"])),
        undulation_(table.bind(fields["geoid_undulation"])),
        north_(table.bind(fields["deflection_north"])),
        east_(table.bind(fields["deflection_east"])) {
    // SNAP's own definition gives ξ to deflection_east and η to deflection_north, and many are copies of it.
    const auto names = [&](const char* field, std::string_view heading) {
      return fields[field].is_defined() && fields[field].choices[0][0].heading == heading;
    };
    if (names("deflection_east", "xi") || names("deflection_north", "eta")) std::swap(north_, east_);
    for (auto& [name, field] : table.bind_classes(fields))
      classes_.emplace_back(stations.add_class(name), std::move(field));
  }

  void read() {
    if (is_one_of(code_(), "total totals")) throw InputError("a row of totals is no station; take it out");
    const std::string_view code = system_();
    if (!stations_.system()) stations_.set_system(first_system_ = code);
    if (code != first_system_)
      throw InputError(fmt::format("the coordinate system is {} here, and was {}", quote(code), quote(first_system_)));
    const CoordinateSystem& system = stations_.system().value();
    const std::string_view height_type = height_type_();
    if (!height_type.empty() && !is_one_of(height_type, "ellipsoidal orthometric"))
      throw InputError(fmt::format("the height type {} is not ellipsoidal or orthometric", quote(height_type)));

    Stations::Record record{code_(), name_()};
    record.position = system.geographic({number_of(longitude_(), numbers_, "longitude or easting"),
                                         number_of(latitude_(), numbers_, "latitude or northing"),
                                         number_or(height_(), 0, numbers_, "height")});
    record.orthometric = !is_word(height_type, "ellipsoidal") && system.form() != CoordinateSystem::Form::geocentric;
    if (!undulation_().empty() || !north_().empty() || !east_().empty()) {
      record.geoid = {number_or(undulation_(), 0, numbers_, "geoid height"),
                      number_or(north_(), 0, numbers_, "deflection") * kArcSecond,
                      number_or(east_(), 0, numbers_, "deflection") * kArcSecond};
    }
    const Index station = stations_.add(record);
    for (auto& [number, field] : classes_) {
      if (const std::string_view value = field(); !value.empty()) stations_.classify(station, number, value);
    }
  }

 private:
  NumberReader& numbers_;
  Stations& stations_;
  Field code_, name_, system_, longitude_, latitude_, height_, height_type_, undulation_, north_, east_;
  std::vector<std::pair<Index, Field>> classes_;
  std::string first_system_;
};

/// The set that successive rows with one id and station make.
struct OpenSet {
  Set set;
  std::string id;
  Index station = kNone;
};

/// One of the observations that each row may hold.
class ObservationBlock {
 public:
  ObservationBlock(Table& table, Fields& fields, Reading& reading, Loader& loader)
      : reading_(reading),
        loader_(loader),
        type_(table.bind(fields["type"])),
        from_(table.bind(fields["instrument_station"])),
        to_(table.bind(fields["target_station"])),
        instrument_height_(table.bind(fields["instrument_height"])),
        target_height_(table.bind(fields["target_height"])),
        value_(table.bind(fields["value"])),
        error_(table.bind(fields["error"])),
        error_factor_(table.bind(fields["error_factor"])),
        rejected_(table.bind(fields["rejected"])),
        set_id_(table.bind(fields["set_id"])),
        id_(table.bind(fields["id"])),
        date_(table.bind(fields["datetime"])),
        projection_(table.bind(fields["projection"])),
        angle_format_(table.bind(fields["angle_format"])),
        date_order_(fields.options["datetime_format"]),
        may_be_blank_(fields.options.contains("ignore_missing_observations")),
        values_(loader.classes().names.size(), kNone) {
    for (const Field& field : {table.bind(fields["note"]), projection_, angle_format_}) table.pass_over(field);
    for (auto& [name, field] : table.bind_classes(fields)) {
      table.pass_over(field);
      const Index number = loader.classes().find(name);
      if (number != kNone) classes_.emplace_back(number, std::move(field));
    }
    read_error_types(fields);
  }

  void read(OpenSet& open) {
    const std::string_view value = value_();
    if (may_be_blank_ && value.empty()) return;
    const Sighting sighting = read_sighting(value);
    const std::string_view set_id = set_id_();
    const bool is_alone = set_id.empty() || facts_of(sighting.type).is_vector();
    if (is_alone || set_id != open.id || sighting.from != open.station) loader_.add(open.set);
    open.id = is_alone ? "" : set_id;
    open.station = sighting.from;

    for (auto& [number, field] : classes_) values_[number] = loader_.classes().value(field());
    open.set.add(sighting, values_);
    loader_.identify(open.set, id_());
    read_error(open.set);
    if (is_alone) loader_.add(open.set);
  }

 private:
  void read_error_types(Fields& fields) {
    const auto mark = [&](const std::string& option, std::initializer_list<Type> types) {
      const std::string& given = fields.options[option];
      const bool is_calculated = is_word(given, "calculated");
      for (const Type type : types) is_calculated_[static_cast<std::size_t>(type)] = is_calculated;
      if (is_calculated || given.empty()) return;
      if (option == "vector_error_type") {
        vector_form_ = error_form_named(given);
      } else if (!is_word(given, "error")) {
        throw InputError(fmt::format("the {} {} is not error or calculated", option, quote(given)));
      }
    };
    mark("distance_error_type", {Type::sd, Type::hd, Type::ed, Type::md, Type::dr});
    mark("angle_error_type", {Type::ha, Type::az, Type::pb});
    mark("zenith_distance_error_type", {Type::zd});
    mark("height_difference_error_type", {Type::lv});
    mark("vector_error_type", {Type::gb, Type::gx});
  }

  Words::AngleForm angle_form() {
    const std::string_view name = angle_format_();
    if (name.empty() || is_one_of(name, "degrees deg")) return Words::AngleForm::degrees;
    if (!is_one_of(name, "dms hp"))
      throw InputError(fmt::format("the angle format {} is not degrees, dms or hp", quote(name)));
    return is_word(name, "dms") ? Words::AngleForm::dms : Words::AngleForm::hp;
  }

  /// A date that nothing depends on need not be in a form that SNAP reads.
  double read_date() {
    const std::string_view text = date_();
    if (text == date_text_) return last_date_;
    try {
      last_date_ = text.empty() ? NAN : parse_date(text, date_order_);
    } catch (const InputError&) {
      if (loader_.needs_dates()) throw;
      reading_.unread.note("a date in an unknown form", text);
      last_date_ = NAN;
    }
    date_text_ = text;
    return last_date_;
  }

  Sighting read_sighting(std::string_view value) {
    NumberReader& numbers = reading_.numbers;
    Sighting sighting{.type = type_named(type_()), .from = loader_.station(from_())};
    sighting.line = reading_.builder.place().line;
    sighting.instrument_height = number_or(instrument_height_(), 0, numbers, "instrument's height");
    if (!facts_of(sighting.type).is_point()) {
      sighting.to = loader_.station(to_());
      sighting.target_height = number_or(target_height_(), 0, numbers, "target's height");
    }
    Words words(value, numbers);
    sighting.value = read_value(words, sighting.type, angle_form());
    words.expect_end();
    sighting.error_factor = number_or(error_factor_(), 1, numbers, "error factor");
    if (sighting.error_factor <= 0) throw InputError("the error factor must be above zero");
    const std::string_view rejected = rejected_();
    sighting.rejected = is_one_of(rejected, "y yes");
    if (!sighting.rejected && !rejected.empty() && !is_one_of(rejected, "n no"))
      reading_.unread.note("a mark of rejection other than Y or N", rejected);
    sighting.date = read_date();
    if (sighting.type == Type::pb) {
      if (projection_().empty() || projection_() != last_projection_) {
        central_meridian_ = loader_.central_meridian(projection_());
        last_projection_ = projection_();
      }
      sighting.central_meridian = central_meridian_;
    }
    return sighting;
  }

  void read_error(Set& set) {
    Sighting& sighting = set.sightings.back();
    const TypeFacts& facts = facts_of(sighting.type);
    const std::string_view text = error_();
    Words words(text, reading_.numbers);
    if (is_calculated_[static_cast<std::size_t>(sighting.type)]) {
      if (text.empty() || text != rule_text_ || sighting.type != rule_type_) {
        rule_ = ErrorRule::read(words, sighting.type);
        rule_text_ = text;
        rule_type_ = sighting.type;
      }
      set.form = ErrorForm::rule;
      set.rule = rule_;
      if (!facts.is_vector()) sighting.sigmas[0] = default_sigma(sighting, rule_, loader_.stations());
      return;
    }
    if (facts.is_vector()) {
      set.form = vector_form_;
      set.read_errors(words, true);
    } else {
      sighting.sigmas[0] = words.number("error");
      if (facts.is_angle()) sighting.sigmas[0] *= angle_form() == Words::AngleForm::degrees ? kDegree : kArcSecond;
    }
    words.expect_end();
  }

  Reading& reading_;
  Loader& loader_;
  Field type_, from_, to_, instrument_height_, target_height_, value_, error_, error_factor_, rejected_, set_id_, id_,
      date_, projection_, angle_format_;
  std::string date_order_;
  bool may_be_blank_;
  std::bitset<kTypeCount> is_calculated_;
  ErrorForm vector_form_ = ErrorForm::enu;
  std::vector<std::pair<Index, Field>> classes_;
  std::vector<Index> values_;

  // Most rows repeat these.
  std::string date_text_;
  double last_date_ = NAN;
  std::string rule_text_;
  Type rule_type_ = Type::sd;
  ErrorRule rule_;
  std::string last_projection_;
  double central_meridian_ = 0;
};

}  // namespace

void read_station_table(TextReader& text, Reading& reading, Definition& definition, Stations& stations) {
  Table table(text, reading, definition);
  StationRows rows(table, definition.blocks[0], reading.numbers, stations);
  table.for_each_row([&] { rows.read(); });
}

void read_observation_table(TextReader& text, Reading& reading, Definition& definition, Loader& loader) {
  Table table(text, reading, definition);
  std::vector<ObservationBlock> blocks;
  blocks.reserve(definition.blocks.size());
  for (Fields& fields : definition.blocks) blocks.emplace_back(table, fields, reading, loader);
  OpenSet open;
  bool is_whole = true;
  table.for_each_row([&] {
    if (!std::exchange(is_whole, false)) open.set.clear();  // a fault left half a sighting in it
    for (ObservationBlock& block : blocks) block.read(open);
    is_whole = true;
  });
  if (is_whole) loader.add(open.set);
}

}  // namespace struve::snap
