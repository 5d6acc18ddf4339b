#include <fmt/core.h>

#include "io/formats/snap/dates.hpp"
#include "io/formats/snap/loader.hpp"

namespace struve::snap {
namespace {

/// One thing on a line of data, behind its stations.
struct Item {
  enum class What : std::uint8_t { observation, value, error, id, date, time, class_value };

  What what;
  Type type = Type::sd;        ///< of an observation
  bool has_error = false;      ///< whether an `error` item follows the observation
  Index class_number = kNone;  ///< kNone for a class that the job does not ask about
};
using What = Item::What;

/// What `#data` says.
struct Layout {
  std::vector<Item> items;
  Type first_type = Type::sd;
  bool has_heights = true;
  bool grouped = false;
};

class DataReader {
 public:
  DataReader(TextReader& text, Reading& reading, Loader& loader)
      : lines_(text, reading), reading_(reading), loader_(loader) {
    classes_.fill(std::vector<Index>(loader.classes().names.size(), kNone));
  }

  void read() {
    // SNAP passes over the title, whatever it is. If that is blank, the first line here is a command.
    auto line = lines_.next();
    if (line && line->starts_with('#') && reading_.lines_read == 1) reading_.unread.note("the title line", *line);
    if (line && (!line->starts_with('#') || reading_.lines_read == 1)) line = lines_.next();
    for (; line; line = lines_.next()) {
      Words words(*line, reading_.numbers);
      const bool is_command = words.accept_mark('#');
      const bool is_read = reading_.builder.attempt([&] {
        is_command ? read_command(words) : read_data(words);
        words.expect_end();
      });
      if (!is_read) drop_set();
    }
    end_set();
  }

 private:
  void read_command(Words& words) {
    const std::string command = words.at_end() ? "end_set" : lower_case(words.take("command"));
    if (command == "note") {
      words.take_rest();
      return;
    }
    if (command == "end_set" && awaits_triangle()) {
      words.expect_end();
      read_triangle();
    }
    end_set();
    if (command == "end_set" || read_default_error(command, words) || read_class(command, words)) return;
    if (command == "data") {
      layout_.reset();
      layout_is_faulty_ = true;
      layout_ = read_layout(words);
    } else if (is_one_of(command, "dms_angles hp_angles deg_angles")) {
      using enum Words::AngleForm;
      angles_ = command == "dms_angles" ? dms : command == "hp_angles" ? hp : degrees;
    } else if (command == "gps_error_type") {
      error_form_ = error_form_named(words.take("error type"));
      upper_ = words.accept("upper");
    } else if (command == "date") {
      date_ = words.accept("unknown") ? NAN : parse_date(words.take_rest());
    } else if (command == "time") {
      date_ = at_time(date_, words.take("time"));
    } else if (command == "projection") {
      projection_ = words.take("projection");
      central_meridian_.reset();
    } else if (command == "systematic_error") {
      refuse_unsupported("the command #systematic_error");
    } else {
      throw InputError(fmt::format("{} is not a command of SNAP's data files", quote('#' + command)));
    }
  }

  bool read_default_error(std::string_view command, Words& words) {
    if (command == "gb_enu_error") command = "gps_enu_error";
    std::optional<ErrorRule> rule;
    for (std::size_t type = 0; type < kTypeCount; ++type) {
      if (facts_of(static_cast<Type>(type)).error_command != command) continue;
      if (!rule) rule = ErrorRule::read(words, static_cast<Type>(type));
      rules_.at(type) = rule;
    }
    return rule.has_value();
  }

  bool read_class(std::string_view command, Words& words) {
    if (command == "classification") {
      declare_class(words.take("class"));
      return true;
    }
    if (command != "classify" && !code_named(command)) return false;
    std::string_view name = command == "classify" ? words.take("class") : command;
    std::string_view types;
    std::string_view value = words.take("value");
    if (command == "classify" && !words.at_end())
      types = std::exchange(name, std::exchange(value, words.take("value")));

    std::bitset<kTypeCount> chosen;
    for (const std::string_view code : split(types, "/")) chosen.set(static_cast<std::size_t>(type_named(code)));
    const Index number = declare_class(name);
    for (std::size_t type = 0; type < kTypeCount && number != kNone; ++type) {
      if (chosen.none() || chosen[type]) classes_.at(type)[number] = loader_.classes().value(value);
    }
    return true;
  }

  Index declare_class(std::string_view name) {
    declared_.insert(capitals(name));
    return loader_.classes().find(name);
  }

  Layout read_layout(Words& words) {
    Layout layout;
    std::vector<Item>& items = layout.items;
    std::vector<Index> starts;
    while (!words.at_end()) {
      const std::string_view word = words.take("item");
      if (is_word(word, "grouped")) {
        layout.grouped = true;
      } else if (is_word(word, "no_heights")) {
        layout.has_heights = false;
      } else if (is_one_of(word, "date time")) {
        items.push_back({is_word(word, "date") ? What::date : What::time});
      } else if (find_type(word) || starts.empty()) {
        starts.push_back(size_of(items));
        items.push_back({What::observation, type_named(word)});
        items.push_back({What::value});  // first, unless it is named
      } else {
        add_item(word, items, starts.back());
      }
    }
    if (starts.empty()) throw InputError("#data names no type of observation");
    layout.first_type = items[starts[0]].type;
    const TypeFacts& first = facts_of(layout.first_type);
    for (const Index start : starts) {
      const Type type = items[start].type;
      if (facts_of(type).is_point() != first.is_point() || (starts.size() > 1 && facts_of(type).is_vector()))
        throw InputError("a vector needs a line of its own, and types of one station do not mix with those of two");
      layout.grouped = layout.grouped || type == Type::ha || type == Type::dr;
    }
    if (first.is_point() && !first.is_vector()) layout.grouped = false;
    return layout;
  }

  /// To the observation that begins at `start`.
  void add_item(std::string_view word, std::vector<Item>& items, Index start) {
    if (is_word(word, "value")) {
      items.erase(std::ranges::find(items.begin() + start, items.end(), What::value, &Item::what));
      items.push_back({What::value});
    } else if (is_word(word, "error")) {
      if (std::exchange(items[start].has_error, true)) throw InputError("#data gives an observation two errors");
      items.push_back({What::error});
    } else if (is_word(word, "id")) {
      items.push_back({What::id});
    } else if (code_named(word) || declared_.find(capitals(word)) != kNone) {
      items.push_back({.what = What::class_value, .class_number = declare_class(word)});
    } else {
      throw InputError(fmt::format("{} is no item of #data, and no #classification declares it", quote(word)));
    }
  }

  void read_data(Words& words) {
    if (!layout_) {
      words.take_rest();
      if (std::exchange(layout_is_faulty_, true)) return;
      throw InputError("an observation comes before any #data");
    }
    const Layout& layout = *layout_;
    const bool is_point = facts_of(layout.first_type).is_point();
    Sighting sighting{.date = date_, .line = reading_.builder.place().line, .rejected = words.accept_mark('*')};
    const auto read_end = [&](Index& station, double& height) {
      station = loader_.station(words.take("station"));
      if (layout.has_heights) height = words.number("height of the instrument or target");
    };
    read_end(sighting.from, sighting.instrument_height);
    if (layout.grouped && !is_point) {
      if (words.at_end()) {
        end_set();
        instrument_ = sighting;
        return;
      }
      if (!instrument_) throw InputError("a set begins with a line that has only the instrument's station");
      sighting.to = std::exchange(sighting.from, instrument_->from);
      sighting.target_height = std::exchange(sighting.instrument_height, instrument_->instrument_height);
      sighting.rejected = sighting.rejected || instrument_->rejected;
    } else if (!is_point) {
      read_end(sighting.to, sighting.target_height);
    }
    read_items(words, layout, sighting);
    words.expect_end();
    if (!layout.grouped) loader_.add(set_);
  }

  void read_items(Words& words, const Layout& layout, const Sighting& blank) {
    const std::size_t first = set_.sightings.size();
    double date = blank.date;
    const Item* observation = nullptr;
    bool is_absent = false;
    for (const Item& item : layout.items) {
      if (item.what == What::observation) {
        observation = &item;
        is_absent = words.accept("-");
        if (!is_absent) set_.add(blank, classes_.at(static_cast<std::size_t>(item.type))).type = item.type;
      } else if (is_absent) {
        continue;
      } else if (item.what == What::date) {
        date = parse_date(words.take("date"));
      } else if (item.what == What::time) {
        date = at_time(date, words.take("time"));
      } else if (item.what == What::value) {
        read_observed(words, observation != nullptr && observation->has_error, layout.grouped);
      } else if (item.what == What::error) {
        read_error(words, error_form_, layout.grouped);
      } else if (item.what == What::id) {
        loader_.identify(set_, words.take("id"));
      } else if (const std::string_view value = words.take("class's value"); item.class_number != kNone) {
        set_.classes_of(set_.sightings.size() - 1)[item.class_number] = loader_.classes().value(value);
      }
    }
    for (Sighting& sighting : std::span(set_.sightings).subspan(first)) sighting.date = date;
  }

  /// The value of the last sighting, and its error unless that is an item.
  void read_observed(Words& words, bool has_error_item, bool grouped) {
    Sighting& sighting = set_.sightings.back();
    const TypeFacts& facts = facts_of(sighting.type);
    if (words.accept_mark('*')) sighting.rejected = true;
    sighting.value = read_value(words, sighting.type, angles_);
    if (sighting.type == Type::pb) {
      if (!central_meridian_) central_meridian_ = loader_.central_meridian(projection_);
      sighting.central_meridian = *central_meridian_;
    }
    if (has_error_item) return;
    if (!(grouped && facts.is_vector()) && (words.accept("error") || words.accept("+/-")))
      return read_error(words, ErrorForm::enu, false);
    const std::optional<ErrorRule>& rule = rules_.at(static_cast<std::size_t>(sighting.type));
    if (!rule) throw InputError(fmt::format("the observation has no error, and no #{} gives one", facts.error_command));
    if (facts.is_vector()) {
      set_.form = ErrorForm::rule;
      set_.rule = *rule;
    } else {
      sighting.sigmas[0] = default_sigma(sighting, *rule, loader_.stations());
    }
  }

  void read_error(Words& words, ErrorForm form, bool grouped) {
    Sighting& sighting = set_.sightings.back();
    if (facts_of(sighting.type).is_vector()) {
      set_.form = form;
      set_.upper = upper_;
      return set_.read_errors(words, !grouped);
    }
    const double angular_unit = angles_ == Words::AngleForm::degrees ? kDegree : kArcSecond;
    sighting.sigmas[0] = words.number("error") * (facts_of(sighting.type).is_angle() ? angular_unit : 1);
  }

  [[nodiscard]] bool awaits_triangle() const {
    return !set_.sightings.empty() && facts_of(set_.sightings[0].type).is_vector() &&
           set_.triangle.size() < set_.triangle_size();
  }

  void read_triangle() {
    const std::size_t size = set_.triangle_size();
    while (set_.triangle.size() < size) {
      const auto line = lines_.next();
      if (!line || line->starts_with('#')) {
        throw InputError(fmt::format("the matrix of the set needs {} numbers, and has {}", size, set_.triangle.size()));
      }
      Words words(*line, reading_.numbers);
      while (!words.at_end() && set_.triangle.size() < size) set_.triangle.push_back(words.number("matrix's entry"));
      words.expect_end();
    }
  }

  void end_set() {
    if (awaits_triangle()) {
      reading_.builder.fault("the set of vectors before this lacks #end_set and its matrix");
      set_.clear();
    }
    loader_.add(set_);
    instrument_.reset();
  }

  /// After a fault. The rest of a set of vectors would only add faults that are none.
  void drop_set() {
    set_.clear();
    if (!layout_ || !layout_->grouped) return;
    if (!instrument_) instrument_ = Sighting{};
    if (facts_of(layout_->first_type).is_vector()) layout_.reset();
  }

  Lines lines_;
  Reading& reading_;
  Loader& loader_;

  std::optional<Layout> layout_;
  bool layout_is_faulty_ = false;  // so that its absence is not reported again
  Words::AngleForm angles_ = Words::AngleForm::dms;
  ErrorForm error_form_ = ErrorForm::full;
  bool upper_ = false;
  std::array<std::optional<ErrorRule>, kTypeCount> rules_;
  NameTable declared_;
  std::array<std::vector<Index>, kTypeCount> classes_;  // the values that #classify has given
  double date_ = NAN;
  std::string projection_;
  std::optional<double> central_meridian_;

  Set set_;
  std::optional<Sighting> instrument_;  // of the open set
};

}  // namespace

void read_data_file(TextReader& text, Reading& reading, Loader& loader) { DataReader(text, reading, loader).read(); }

bool is_data_file(std::string_view head) {
  return std::ranges::any_of(split(head.substr(0, 1 << 14), "\n"), [](std::string_view line) {
    const std::vector<std::string_view> words = split(line, " \t#");
    return line.starts_with('#') && words.size() > 1 && is_word(words[0], "data") && find_type(words[1]);
  });
}

}  // namespace struve::snap
