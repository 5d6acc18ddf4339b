// The B-file: stations and terrestrial observations.

#include <fmt/core.h>

#include "io/formats/bluebook/project.hpp"

namespace struve {
namespace bluebook {
namespace {

/// They describe the job, its occupations and equipment, or the accuracy that an earlier adjustment found.
constexpr auto kHarmless =
    std::to_array({12, 21, 25, 26, 27, 28, 29, 31, 41, 46, 47, 55, 70, 71, 72, 90, 91, 92, 93, 94});

constexpr int kJobCode = -1;

bool has_frame(std::string_view line) { return line.size() >= 10 && line[6] == '*' && line[9] == '*'; }

/// The number between the stars.
int code_of(const Card& card) {
  if (!has_frame(card.raw(1, 10))) throw InputError("columns 7-10 of a B-file's record must hold a type such as *80*");
  const std::string_view code = card.peek(8, 9);
  return code.size() == 2 && is_digit(code[0]) && is_digit(code[1]) ? 10 * (code[0] - '0') + code[1] - '0' : kJobCode;
}

bool is_about_mark(int code) { return code == 80 || code == 82 || code == 85 || code == 86; }

void read_mark(const Card& card, int code, Mark& mark) {
  if (code == 80) {
    mark.role = Mark::Role::station;
    mark.latitude = required(card.latitude(), "latitude");
    mark.longitude = required(card.longitude('E'), "longitude");
    const std::optional<double> height = card.measure({70, 75, 2}, "height");
    if (!mark.has_height_record) mark.height = height;
  } else if (code == 82) {
    if (mark.role == Mark::Role::none) mark.role = Mark::Role::reference_mark;
  } else if (code == 85) {
    const auto deflection = [&](std::size_t column, std::string_view sides) {
      const double size = card.measure({column, column + 4, 2}, "deflection").value_or(0) * kArcSecond;
      return card.choice(column + 5, sides, "side") == sides[1] ? -size : size;
    };
    mark.has_deflection = true;
    mark.xi = deflection(63, "NS");
    mark.eta = deflection(72, "EW");
  } else {
    mark.has_height_record = true;
    mark.height = card.measure({17, 23, 3}, "height");
    mark.geoid_height = card.measure({36, 42, 3}, "geoid height");
  }
}

/// Where a record of an observation has its fields.
struct Layout {
  Type type;
  Kind kind;
  std::size_t target;
  std::size_t date;  ///< YYMMDDHHMM and a zone
  Field value;
  Field sigma;
  double sigma_unit;
  double usual_sigma;  ///< in that unit
};

const Layout* layout_of(int code) {
  static constexpr Layout kDirection{Type::direction, Kind::direction, 51, 40, {64, 72, 2}, {77, 80, 2}, kArcSecond, 5};
  static constexpr Layout kAngle{Type::angle, Kind::angle, 72, 40, {64, 71, 1}, {}, kArcSecond, 5};
  static constexpr Layout kZenith{Type::zenith, Kind::zenith, 51, 40, {64, 71, 1}, {77, 80, 2}, kArcSecond, 5};
  static constexpr Layout kShort{Type::distance, Kind::slope_distance, 46, 35, {64, 72, 4}, {77, 80, 1}, 1e-3, 50};
  static constexpr Layout kLong{Type::distance, Kind::slope_distance, 46, 35, {64, 73, 3}, {78, 80, 2}, 1, 0.5};
  static constexpr Layout kAzimuth{
      Type::azimuth, Kind::astronomic_azimuth, 51, 40, {64, 71, 1}, {77, 80, 2}, kArcSecond, 5};
  switch (code) {
    case 20:
    case 22:
      return &kDirection;
    case 30:
    case 32:
      return &kAngle;
    case 40:
    case 42:
      return &kZenith;
    case 52:
      return &kShort;
    case 54:
      return &kLong;
    case 60:
      return &kAzimuth;
    default:
      return nullptr;
  }
}

class BFile {
 public:
  BFile(Reading& reading, Project& project) : reading_(reading), builder_(reading.builder), project_(project) {}

  void read(TextReader& text) {
    int code = kJobCode;
    read_cards(text, reading_, [&](const Card& card) {
      read_record(card, code = code_of(card));
      card.pass_over(1, 80);  // the other fields tell of weather, instruments, observers and the like
    });
    if (code != kJobCode) {
      builder_.warn(fmt::format("{}: the B-file does not end with its job code, and may be cut off",
                                builder_.network().describe(builder_.place())));
    }
  }

 private:
  void read_record(const Card& card, int code) {
    if (const Layout* layout = layout_of(code)) return read_observation(card, code, *layout);
    if (is_about_mark(code)) return read_station(card, code);
    std::string& title = builder_.network().title;
    if (code == 10) {
      title = card(11, 80);
    } else if (code == 11) {
      title.append(" ").append(card(11, 80));
    } else if (code == 13) {
      check_ellipsoid(card);
    } else if (code != kJobCode && std::ranges::find(kHarmless, code) == kHarmless.end()) {
      card.note(fmt::format("the record *{:02}*, which ADJUST skips too,", code), card.peek(11));
    }
    card.pass_over(1);
  }

  void check_ellipsoid(const Card& card) const {
    const double axis = plain_number(card.peek(51, 60)) / 1000;
    if (axis > 1e6 && std::abs(axis - project_.options.ellipsoid.semi_major_axis()) > 1e-3)
      card.note("the ellipsoid of *13*, which differs from that of the A-file's AA or from GRS80,", card.peek(35, 70));
  }

  void read_station(const Card& card, int code) {
    Mark again;  // the project has it from the preview; this finds its faults
    read_mark(card, code, again);
    if (code == 82) return;
    const Mark* mark = project_.mark(card, 11);
    if (mark == nullptr) return;
    if (!records_.emplace(mark->station, code).second)
      throw InputError(fmt::format("station {} has a *{}* record already", card.peek(11, 14), code));
    if (code != 80) return;

    const Options& options = project_.options;
    const Vector3 given{again.latitude, again.longitude, project_.height_of(*mark)};
    date_next(NAN);
    builder_.declare(mark->station, Station{.given = given, .known = kAllAxes, .fixed = options.held});
    builder_.mark_orthometric(mark->station);
    if (mark->geoid_height || options.geoid_height || mark->has_deflection) {
      builder_.set_geoid(mark->station,
                         {mark->geoid_height.value_or(options.geoid_height.value_or(0)), mark->xi, mark->eta});
    }
    if (const std::string_view name = card(15, 44); !name.empty())
      builder_.network().descriptions[mark->station] = name;
  }

  void read_observation(const Card& card, int code, const Layout& layout) {
    const bool is_angle = layout.type == Type::angle;
    const Mark* from = project_.mark(card, 11);
    const Mark* to = project_.mark(card, layout.target);
    const Mark* left = is_angle ? project_.mark(card, 51) : to;
    Set* set = layout.type == Type::direction && from != nullptr ? &set_of(card, *from) : nullptr;
    read_time(card, layout.date, code % 10 == 2 && code != 52, set);
    if (from == nullptr || to == nullptr || left == nullptr)
      return card.note("an observation of a reference mark, which ADJUST skips too,", card.peek(7, 14));

    Observation observation{.from = from->station,
                            .to = to->station,
                            .kind = layout.kind,
                            .spatial = is_angle || set != nullptr,
                            .ignored = card.rejects(6) || project_.drops(layout.type)};
    observation.value = read_value(card, layout, *from);
    Detail detail{.backsight = is_angle ? left->station : kNone};
    const double variance_factor = project_.attach(layout.type, time_, observation, detail);
    observation.sigma = read_sigma(card, layout) * layout.sigma_unit;
    if (variance_factor != 1) observation.sigma *= std::sqrt(variance_factor);
    if (detail.refraction != kNone) detail.kappa = radius_ratio(*from, *to);
    if (set != nullptr) {
      if (set->series == kNone) set->series = builder_.begin_series(from->station);
      observation.series = set->series;
    }
    project_.add(observation, detail);
  }

  [[nodiscard]] double read_value(const Card& card, const Layout& layout, const Mark& from) const {
    if (project_.options.is_simulation) return NAN;
    const char meaning = card.letter(layout.value.last + 1);
    if (layout.type == Type::distance) {
      if (meaning != 'X' && meaning != ' ')
        card.note("the code of a distance (as in ADJUST, each is taken from mark to mark)", {&meaning, 1});
      return required(card.measure(layout.value, "distance"), "distance");
    }
    const double angle = required(card.angle(layout.value, "angle"), "angle");
    if (layout.type == Type::zenith && meaning != 'Z' && meaning != ' ')
      card.note("the code of a vertical angle (as in ADJUST, each is taken from the zenith)", {&meaning, 1});
    if (layout.type != Type::azimuth) return angle;

    // With a deflection it is a Laplace azimuth, which this makes astronomic again.
    const double eta = card.measure({15, 18, 1}, "deflection").value_or(0) * kArcSecond;
    const double laplace = (card.choice(19, "EW", "side") == 'W' ? -eta : eta) * std::tan(from.latitude);
    const double azimuth = angle + laplace + (card.choice(72, "NS", "origin") == 'S' ? kPi : 0);
    return azimuth >= 2 * kPi ? azimuth - 2 * kPi : azimuth;
  }

  /// That of an angle follows from the digits that its seconds have.
  static double read_sigma(const Card& card, const Layout& layout) {
    if (layout.type != Type::angle) return card.number(layout.sigma, "sigma").value_or(layout.usual_sigma);
    const auto digits = std::ranges::count_if(card.peek(69, 71), is_digit);
    return digits == 0 ? 60 : digits == 1 ? 10 : layout.usual_sigma;
  }

  /// ADJUST bends a ray by the horizontal length, and struve by the angle θ between the normals: this is length / Rθ.
  [[nodiscard]] double radius_ratio(const Mark& from, const Mark& to) const {
    const auto normal = [&](const Mark& mark) {
      return project_.options.ellipsoid.frame_at(project_.position_of(mark)).up();
    };
    const double sine = norm(cross(normal(from), normal(to)));
    const auto [north, east, up] = project_.sight(from, to);
    return sine > 1e-12 ? std::hypot(north, east) / (kMeanEarthRadius * sine) : 1;
  }

  struct Set {
    Index series = kNone;
    double time = NAN;
  };

  Set& set_of(const Card& card, const Mark& station) {
    const int number = card.peek(15, 16).empty() ? 0 : card.integer({15, 16}, "number of the set");
    const Count key = Count{station.station} * 100 + number;
    if (std::exchange(last_key_, key) != key) last_set_ = &sets_[key];
    return *last_set_;
  }

  /// A record that continues a set has the date of its first.
  void read_time(const Card& card, std::size_t column, bool continues, Set* set) {
    const std::string_view text = card.peek(column, column + 10);
    if (continues && card.peek(column, column + 5).empty()) {
      if (set != nullptr) time_ = set->time;
    } else {
      if (text != parsed_.first) parsed_ = {std::string(text), parse_time(card, column)};
      time_ = parsed_.second;
    }
    if (set != nullptr) set->time = time_;
    date_next(time_);
  }

  void date_next(double time) {
    if (time != dated_ && !(std::isnan(time) && std::isnan(dated_))) builder_.date_records({}, NAN, dated_ = time);
  }

  [[nodiscard]] double parse_time(const Card& card, std::size_t column) const {
    if (card.peek(column, column + 1).empty()) return NAN;
    try {
      const int year = project_.first_year / 100 * 100 + card.integer({column, column + 1}, "year");
      const bool is_next_century = year + 50 < project_.first_year;
      return card.time(year + (is_next_century ? 100 : 0), column + 2, card.letter(column + 10));
    } catch (const InputError&) {  // only VV and SS need it, and then say so
      card.note("a date that is not YYMMDDHHMM", card.peek(column, column + 10));
      return NAN;
    }
  }

  Reading& reading_;
  NetworkBuilder& builder_;
  Project& project_;
  std::set<std::pair<Index, int>> records_;  // of stations, by their codes
  std::unordered_map<Count, Set> sets_;
  Count last_key_ = kNone;
  Set* last_set_ = nullptr;
  std::pair<std::string, double> parsed_{"", NAN};  // the last date, which most records repeat
  double time_ = NAN;                               // of the last observation
  double dated_ = NAN;                              // what the builder has been told
};

void read_b_file(TextReader& text, Reading& reading) {
  Project& project = reading.state<Project>();
  project.begin(reading);
  BFile(reading, project).read(text);
}

void preview_b_file(TextReader& text, Reading& reading) {
  Project& project = reading.state<Project>();
  project.has_b_file = true;
  const auto is_wanted = [](std::string_view line) { return !has_frame(line) || line[7] == '8' || line[7] == '1'; };
  preview_cards(text, is_wanted, [&](const Card& card) {
    const int code = code_of(card);
    if (code == 12) project.first_year = card.integer({11, 14}, "year");
    if (is_about_mark(code)) read_mark(card, code, project.marks[card.integer({11, 14}, "serial number")]);
  });
}

bool recognise_b_file(std::string_view head) {
  const std::vector<std::string_view> lines = first_lines(head.substr(0, 2000));
  return 2 * std::ranges::count_if(lines, has_frame) > std::ssize(lines);
}

}  // namespace
}  // namespace bluebook

constinit const Format kBluebookBFormat{"Bluebook B-file", bluebook::recognise_b_file, bluebook::read_b_file,
                                        bluebook::preview_b_file};

}  // namespace struve
