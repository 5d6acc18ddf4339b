#include "io/formats/snap/stations.hpp"

#include <fmt/core.h>

namespace struve::snap {

void Stations::set_system(std::string_view code) {
  builder_.set_surface(system_.emplace(code).ellipsoid());
  builder_.date_source(system_->frame(), NAN);
}

Index Stations::add(const Record& record) {
  assign_capitals(capitals_, record.code);
  const Index station = builder_.station(capitals_);
  if (station < end() && is_member_[station]) throw InputError(fmt::format("station {} is given twice", capitals_));
  Vector3 position = record.position;
  if (record.geoid) builder_.set_geoid(station, *record.geoid);
  if (record.orthometric && record.geoid) position[kUp] += record.geoid->height;
  if (record.orthometric && !record.geoid) builder_.mark_orthometric(station);
  builder_.declare(station, Station{.given = position, .known = kAllAxes});
  auto& descriptions = builder_.network().descriptions;
  if (!record.name.empty() && record.name != record.code)
    descriptions.emplace_hint(descriptions.end(), station, record.name);

  is_member_.resize(std::max(end(), station + 1));
  awaits_geoid_.resize(end());
  is_member_[station] = true;
  awaits_geoid_[station] = record.orthometric && !record.geoid;
  has_geoid_ = has_geoid_ || record.geoid;
  members_.push_back(station);
  return station;
}

Index Stations::add_class(std::string_view name) {
  const Index number = class_names_.insert(capitals(name));
  classes_.resize(class_names_.size());
  return number;
}

void Stations::classify(Index station, Index class_number, std::string_view value) {
  assign_capitals(capitals_, value);
  classes_[class_number].resize(end());
  classes_[class_number][station] = 1 + class_values_.insert(capitals_);
}

std::string_view Stations::class_value(Index station, Index class_number) const {
  const LargeVector<Index>& values = classes_[class_number];
  return station < size_of(values) && values[station] > 0 ? class_values_[values[station] - 1] : "";
}

Index Stations::find(std::string_view code) {
  // Successive lines mostly share a station, and the table of names is too large for the cache.
  std::swap(recent_[0], recent_[1]);
  if (recent_[0] != kNone && this->code(recent_[0]) == code) return recent_[0];
  assign_capitals(capitals_, code);
  const Index station = builder_.network().station_names.find(capitals_);
  return recent_[0] = station != kNone && station < end() && is_member_[station] ? station : kNone;
}

const Vector3& Stations::geocentric(Index station) {
  if (geocentric_.empty()) {
    geocentric_.resize(end());
    for (const Index member : members_)
      geocentric_[member] = builder_.network().ellipsoid->geocentric(position(member));
  }
  return geocentric_[station];
}

Vector3 Stations::normal(Index station) {
  Vector3 up = geocentric(station);
  up[2] /= 1 - builder_.network().ellipsoid->eccentricity_squared();
  return 1 / norm(up) * up;
}

namespace {

/// What a station's line holds.
struct StationLayout {
  bool degrees = false;
  bool deflections = false;
  bool geoid_heights = false;
  bool orthometric = false;
  std::vector<Index> classes;
};

void read_options(Words& words, StationLayout& layout, Stations& stations) {
  while (!words.at_end()) {
    const std::string option = lower_case(words.take("option"));
    const bool wanted = !option.starts_with("no_");
    const std::string_view name = std::string_view(option).substr(wanted ? 0 : 3);
    if (is_one_of(name, "geoid geoid_heights deflections")) {
      if (name != "deflections") layout.geoid_heights = wanted;
      if (name != "geoid_heights") layout.deflections = wanted;
    } else if (is_one_of(option, "ellipsoidal_heights orthometric_heights")) {
      layout.orthometric = option == "orthometric_heights";
    } else if (option == "degrees") {
      layout.degrees = true;
    } else if (name == "station_orders") {
      if (wanted) layout.classes.push_back(stations.add_class("order"));
    } else if (option.starts_with("c=")) {
      layout.classes.push_back(stations.add_class(option.substr(2)));
    } else {
      throw InputError(fmt::format("{} is not an option of a station file", quote(option)));
    }
  }
}

void read_station(Words& words, const StationLayout& layout, const CoordinateSystem& system, Stations& stations) {
  Stations::Record record{.code = words.take("station"), .orthometric = layout.orthometric};
  if (system.form() == CoordinateSystem::Form::geodetic) {
    const auto form = layout.degrees ? Words::AngleForm::degrees : Words::AngleForm::dms;
    record.position = {words.angle(form, "latitude", "ns"), words.angle(form, "longitude", "ew"),
                       words.number("height")};
  } else {
    record.position = system.geographic(words.three_numbers("coordinate"));
    if (system.form() == CoordinateSystem::Form::geocentric) record.orthometric = false;
  }
  if (layout.deflections || layout.geoid_heights) {
    Geoid& geoid = record.geoid.emplace();
    if (layout.deflections) {
      geoid.xi = words.number("deflection") * kArcSecond;
      geoid.eta = words.number("deflection") * kArcSecond;
    }
    if (layout.geoid_heights) geoid.height = words.number("geoid height");
  }
  Words classes = words;
  for (std::size_t index = 0; index < layout.classes.size(); ++index) words.take("class");
  record.name = words.take_rest();
  const Index station = stations.add(record);
  for (const Index number : layout.classes) stations.classify(station, number, classes.take("class"));
}

bool is_system(std::string_view code) {
  try {
    const CoordinateSystem system(code);
    return true;
  } catch (const InputError&) {
    return false;
  }
}

}  // namespace

void read_station_file(TextReader& text, Reading& reading, Stations& stations) {
  Lines lines(text, reading);
  const std::string title(lines.next().value_or(""));
  const bool title_is_blank = reading.lines_read > 1 && is_system(title);
  auto line = lines.next();
  if (title_is_blank && !(line && is_system(*line))) {
    stations.set_system(title);
  } else {
    if (!line) throw InputError("a station file starts with a title and a coordinate system");
    stations.set_system(*line);
    line = lines.next();
  }
  const CoordinateSystem system = stations.system().value();

  StationLayout layout{.deflections = true, .geoid_heights = true, .orthometric = system.has_vertical_datum()};
  if (Words words(line.value_or(""), reading.numbers); is_one_of(words.peek(), "options no_geoid")) {
    words.take("options");
    layout.deflections = layout.geoid_heights = false;
    read_options(words, layout, stations);
    line = lines.next();
  }
  for (; line; line = lines.next()) {
    Words words(*line, reading.numbers);
    reading.builder.attempt([&] { read_station(words, layout, system, stations); });
  }
}

bool is_station_file(std::string_view head) {
  const std::vector<std::string_view> lines = split(head.substr(0, 1000), "\n");
  return lines.size() > 2 && lines[1].find_first_of(",;") == std::string_view::npos && is_system(trim(lines[1]));
}

}  // namespace struve::snap
