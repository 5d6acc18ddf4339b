#include <fmt/core.h>

#include "io/formats/tables/details.hpp"
#include "io/formats/tables/readings.hpp"
#include "io/formats/tables/vectors.hpp"

namespace struve {
namespace tables {
namespace {

constexpr std::string_view kAt =
    "at ?station ?point ?id ?name | instrument ?at ?station ?point ?id ?name | station ?point ?id ?name ?series";
constexpr std::string_view kFrom = "from ?station ?point ?id ?name";
constexpr std::string_view kTo =
    "to ?station ?point ?id ?name | target ?station ?point ?id ?name | point ?id ?name ?value";
constexpr std::string_view kForesight = "foresight ?sight ?station ?point ?id ?name | right";
/// What observations.csv has found out, and says nothing of the input.
constexpr std::string_view kObservationResultColumns =
    "adjusted residual redundancy standardized tau detectable effect vector_test flag residual_north residual_east "
    "residual_up";

constexpr double kDefaultLengthSigma = 0.01;
constexpr double kDefaultKilometreSigma = 0.001;  ///< of ordinary precise levelling

class ObservationTable {
 public:
  ObservationTable(TextReader& text, Reading& reading)
      : reading_(reading), builder_(reading.builder), table_(text, reading, is_observation_header) {
    table_.pass_over("id ?value | description ?code ?point ?target | code ?point ?target");
    table_.pass_over_named(kObservationResultColumns);
    for (const ValueColumn& column : readings_.columns) {
      if (column.meaning.kind == Kind::slope_distance) slope_ = column.value;
      if (column.meaning.kind == Kind::zenith || column.meaning.kind == Kind::vertical_angle) zenith_ = column.value;
    }
  }

  void read() {
    table_.for_each_row([&] { read_row(); });
    correlations_.close();
  }

 private:
  /// The part of a distance's sigma that grows with it. A bare "ppm" is as likely an atmospheric correction.
  Index claim_ppm() {
    for (Index column = 0; column < size_of(table_.headings()); ++column) {
      if (table_.unit(column) != "ppm" || !table_.headings()[column].has("sigma")) continue;
      table_.mark_claimed(column);
      return column;
    }
    return kNone;
  }

  /// The stations of a row. Names are looked up only when an observation needs them.
  struct Line {
    Index from = kNone;       // a station
    Index backsight = kNone;  // a column, as is the next
    Index to = kNone;
    bool ignored = false;
  };

  void read_row() {
    if (is_total(table_.first_cell()) && !table_.has(to_) && !table_.has(foresight_) &&
        (!table_.has(type_) || is_total(table_.peek(type_))))
      return table_.leave_row("a row of totals");
    table_.date_row();
    const Line line = read_line();
    if (!readings_.columns.empty()) return read_readings(line);
    Meaning meaning{Kind::dx};
    if (type_ != kNone) {
      auto known = types_.find(table_.text(type_));
      if (known == types_.end()) known = types_.emplace(table_.peek(type_), parse_type(table_.peek(type_))).first;
      meaning = known->second;
    } else if (!vectors_.exist()) {
      meaning = {Kind::direction, Doubt::circle};  // only degrees, minutes and seconds
    }
    if (meaning.kind == Kind::dx && !table_.has(value_)) return read_vector(line);
    add(line, {value_, meaning, readings_.sigma}, true);
    correlations_.read();
  }

  /// With At, From is the backsight. In a field book the station, its height and its backsight may be left blank under
  /// the first row.
  Line read_line() {
    Line line{.backsight = backsight_, .to = table_.has(foresight_) ? foresight_ : to_, .ignored = is_ignored()};
    const Index column = table_.has(at_) || from_ == kNone ? at_ : from_;
    const bool continues = !readings_.columns.empty() && setup_ != kNone && !table_.has(at_) && !table_.has(from_);
    line.from = continues ? setup_ : station(column, "from");
    if (!table_.has(backsight_) && table_.has(at_) && table_.has(from_)) {
      line.backsight = from_;
      if (table_.peek(from_) == table_.peek(at_)) table_.text(std::exchange(line.backsight, kNone));
    } else if (!table_.has(backsight_) && table_.has(foresight_) && table_.has(to_)) {
      line.backsight = to_;
    }
    if (!readings_.columns.empty()) follow_setup(line);
    return line;
  }

  /// A new station, instrument height or backsight begins a new setup, and with it a new orientation.
  void follow_setup(const Line& line) {
    const double height = table_.has(from_height_) ? table_.length(from_height_, "instrument height", row_unit()) : NAN;
    const bool other_backsight = table_.has(line.backsight) && table_.peek(line.backsight) != setup_backsight_;
    if (line.from == setup_ && (std::isnan(height) || height == setup_height_) && !other_backsight) return;
    setup_ = line.from;
    setup_height_ = height;
    setup_backsight_ = table_.peek(line.backsight);
    setup_series_ = kNone;
    has_read_backsight_ = false;
  }

  bool is_ignored() {
    const bool unused = table_.has(use_) && !table_.is_yes(use_);
    const bool ignored = table_.has(ignore_) && table_.is_yes(ignore_);
    const std::string status = lower_case(table_.text(status_));
    if (status.empty() || is_listed(status, "used ok cancelled not-converged")) return unused || ignored;
    if (is_listed(status, "ignored rejected off")) return true;
    throw InputError(fmt::format("the status {} is neither used nor ignored", quote(status)));
  }

  Index station(Index column, std::string_view what) {
    if (!table_.has(column)) throw InputError(fmt::format("the station '{}' is missing", what));
    return reading_.implied_station(table_.text(column));
  }

  void read_readings(const Line& line) {
    const bool reduced = table_.has(slope_) && table_.has(zenith_);
    std::optional<Dimension> sharing;  // of the values that take the row's one sigma
    const Index before = builder_.observation_count();
    for (ValueColumn column : readings_.columns) {
      // An instrument computes HD and VD from SD and V, so they are no further observations.
      const bool derived = column.meaning.kind == Kind::distance || column.meaning.doubt == Doubt::instrument;
      if (!table_.has(column.value) || (reduced && derived && !column.has_own_sigma)) continue;
      if (column.sigma == kNone && table_.has(readings_.sigma)) {
        column.sigma = readings_.sigma;
        const Dimension dimension = model_of(column.meaning.kind).dimension;
        if (std::exchange(sharing, dimension).value_or(dimension) != dimension)
          throw InputError(
              "one sigma cannot serve angles and lengths; give it a unit, or name one for each, as Sigma Hz and Sigma "
              "SD");
      }
      add(line, column, false);
    }
    for (const ValueColumn& column : readings_.columns) table_.text(column.sigma);  // filled down beside an empty value
    if (builder_.observation_count() == before) table_.leave_row("a row without a reading");
  }

  [[nodiscard]] std::string_view backsight_of(const Line& line) const {
    return readings_.columns.empty() ? table_.peek(line.backsight) : setup_backsight_;
  }

  Kind settle_kind(const Line& line, const ValueColumn& column, double value) {
    const auto [kind, doubt] = column.meaning;
    if (doubt == Doubt::circle && !backsight_of(line).empty()) {
      has_read_backsight_ =
          !readings_.columns.empty() && (has_read_backsight_ || backsight_of(line) == table_.peek(line.to));
      return has_read_backsight_ ? Kind::direction : Kind::angle;
    }
    if (kind == Kind::zenith && doubt == Doubt::none && value < 0)
      throw InputError("a zenith angle cannot be negative; call it Elevation Angle if it counts from the horizon");
    if (doubt != Doubt::vertical) return kind;
    if (!vertical_kind_) {  // few sights are steeper than half a right angle
      vertical_kind_ = std::abs(std::sin(value)) > std::abs(std::cos(value)) ? Kind::zenith : Kind::vertical_angle;
      table_.warn(
          fmt::format("by the first of them, the vertical angles count from the {}; the names Zenith and Elevation "
                      "Angle leave no doubt",
                      vertical_kind_ == Kind::zenith ? "zenith" : "horizon"));
    }
    return *vertical_kind_;
  }

  void add(const Line& line, const ValueColumn& column, bool typed) {
    Observation observation{.from = line.from, .kind = column.meaning.kind, .ignored = line.ignored};
    model_of(observation.kind).dimension == Dimension::angle ? read_angle(observation, column)
                                                             : read_length(observation, column);
    observation.kind = settle_kind(line, column, observation.value);
    const Model& model = model_of(observation.kind);
    if (model.stations > 1) observation.to = station(line.to, "to");
    Detail detail = details_.read(observation);
    if (model.stations > 2 && backsight_of(line).empty())
      throw InputError("an angle needs a backsight; call it Direction or Hz if it is a reading of the circle");
    if (model.stations > 2) detail.backsight = reading_.implied_station(backsight_of(line));
    if (!typed || model.stations > 2) table_.text(line.backsight);
    read_heights(detail, observation, column.meaning.doubt, typed);
    const std::string_view series = table_.text(series_column_);
    if (observation.kind == Kind::direction) observation.series = series_of(line.from, series, typed);
    builder_.add(observation, detail);
  }

  /// Heights do not change what is horizontal, or goes from mark to mark. In a field book they serve other readings.
  void read_heights(Detail& detail, const Observation& observation, Doubt doubt, bool typed) {
    if (from_height_ == kNone && to_height_ == kNone) return;
    const Model& model = model_of(observation.kind);
    const auto height = [&](Index column, std::string_view what) {
      return table_.has(column) ? table_.length(column, what, row_unit()) : NAN;
    };
    const std::array heights{typed ? height(from_height_, "instrument height") : setup_height_,
                             model.stations > 1 ? height(to_height_, "target height") : NAN};
    const double instrument = std::isnan(heights[0]) ? 0 : heights[0];
    const double target = std::isnan(heights[1]) ? 0 : heights[1];
    if (observation.kind == Kind::height_difference && doubt != Doubt::instrument) {
      if (instrument != target && readings_.columns.size() < 2)
        reading_.unread.note("beside dH, which goes from mark to mark as VD does not, a height of instrument or target",
                             "");
      return;
    }
    if (is_listed(model.name, "direction angle distance azimuth") && !observation.spatial) return;
    detail.instrument_height = instrument;
    detail.target_height = target;
    for (int end = 0; end < 2 && !typed; ++end) {
      if (std::isnan(heights[end]) && had_height_[end])
        warn_once(warned_of_heights_,
                  "a blank height of a target, or of the instrument at a new station, is taken as 0");
      had_height_[end] = had_height_[end] || !std::isnan(heights[end]);
    }
  }

  Index series_of(Index station, std::string_view name, bool typed) {
    if (!typed && name.empty())
      return setup_series_ == kNone ? setup_series_ = builder_.begin_series(station) : setup_series_;
    series_key_.assign(reinterpret_cast<const char*>(&station), sizeof station).append(name);
    const Index number = series_names_.insert(series_key_);
    if (number == size_of(series_)) series_.push_back(builder_.begin_series(station));
    return setup_series_ = series_[number];  // for the blank cells under it
  }

  /// In metres; NaN unless the row gives a unit of length.
  double row_unit() { return table_.has(unit_) ? metres_in(table_.unit_in(unit_)) : NAN; }

  void read_length(Observation& observation, const ValueColumn& column) {
    const double unit = readings_.columns.size() < 2 ? table_.row_unit(unit_) : row_unit();
    observation.value = table_.length(column.value, "value", unit);
    const bool is_levelled = observation.kind == Kind::height_difference;
    if (table_.has(column.sigma)) {
      observation.sigma = table_.length(column.sigma, "sigma", unit);
    } else if (is_levelled && table_.has(readings_.level_length)) {
      observation.sigma = levelling_sigma(kDefaultKilometreSigma, table_.length(readings_.level_length, "length"));
      warn_once(warned_of_levelling_,
                "where a sigma is missing, a levelled line gets 1 mm times the root of its length in km");
    } else {
      observation.sigma = default_sigma(kDefaultLengthSigma);
    }
    if (table_.has(ppm_) && !model_of(observation.kind).linear)
      observation.sigma += 1e-6 * table_.number(ppm_, "ppm") * observation.value;
  }

  void read_angle(Observation& observation, const ValueColumn& column) {
    const Angle angle =
        table_.angle(column.value, "value", reading_.angles,
                     readings_.columns.size() < 2 || std::isnan(row_unit()) ? table_.unit_in(unit_) : "");
    observation.value = angle.radians;
    if (angle.unit) last_unit_ = angle.unit;
    if (!last_unit_ && !readings_.columns.empty()) last_unit_ = unit_of_setup();
    if (!last_unit_)
      throw InputError(
          "the angle's sigma may be in centesimal seconds or seconds of arc: give the unit, or use --angles");
    observation.arc_seconds = last_unit_ != AngleUnit::gon;
    if (!table_.has(column.sigma)) {
      observation.sigma = default_sigma(kCentesimalSecond);
      return;
    }
    const std::array<std::pair<std::string_view, double>, 7> units{{{"", residual_unit(observation)},
                                                                    {"sec", residual_unit(observation)},
                                                                    {"arcsec", kArcSecond},
                                                                    {"cc", kCentesimalSecond},
                                                                    {"mgon", kGon / 1000},
                                                                    {"gon", kGon},
                                                                    {"deg", kDegree}}};
    const Quantity sigma = table_.quantity(column.sigma, "sigma");
    const std::string_view unit = sigma.unit.empty() ? table_.unit(column.sigma) : sigma.unit;
    const auto* found = std::ranges::find_if(units, [&](const auto& own) { return own.first == unit; });
    if (found == units.end())
      throw InputError(fmt::format("an angle's sigma is in seconds, and its unit is {}", quote(unit)));
    observation.sigma = sigma.value * found->second;
  }

  /// A first reading of 0 shows no unit; another angle of its row may.
  [[nodiscard]] std::optional<AngleUnit> unit_of_setup() const {
    return table_.has(zenith_) ? NumberReader::marked_unit(table_.peek(zenith_)) : std::nullopt;
  }

  void warn_once(bool& warned, std::string_view text) {
    if (!std::exchange(warned, true))
      builder_.warn(fmt::format("{}: {}", builder_.network().describe(builder_.place()), text));
  }
  double default_sigma(double sigma) {
    warn_once(warned_of_defaults_, "where a sigma is missing, 0.01 m or 1 centesimal second is taken");
    return sigma;
  }

  void read_vector(const Line& line) {
    Observation observation{
        .sigma = NAN, .from = line.from, .to = station(line.to, "to"), .kind = Kind::dx, .ignored = line.ignored};
    Detail detail = details_.read(observation);
    read_heights(detail, observation, Doubt::none, true);
    const double unit = row_unit();
    const Vector3 values = vectors_.values(unit);
    const SquareMatrix covariance = vectors_.covariance(unit, [&] {
      return table_.has(readings_.sigma) ? table_.length(readings_.sigma, "sigma", unit)
                                         : default_sigma(kDefaultLengthSigma);
    });
    for (int component = 0; component < 3; ++component) {
      observation.kind = kind_after(Kind::dx, component);
      observation.value = values[component];
      builder_.add(observation, detail);
    }
    builder_.correlate(builder_.observation_count() - 3, covariance);
  }

  Reading& reading_;
  NetworkBuilder& builder_;
  Table table_;
  Index type_ = table_.claim(kType);
  Index at_ = table_.claim(kAt);
  Index from_ = table_.claim(kFrom);
  Index to_ = table_.claim(kTo);
  Index backsight_ = table_.claim("backsight ?sight ?station ?point ?id ?name");
  Index foresight_ = table_.claim(kForesight);
  Index value_ = table_.claim(kValue);
  Index unit_ = table_.claim("unit");
  Index ppm_ = claim_ppm();
  Index series_column_ = table_.claim("series ?id");
  Index status_ = table_.claim("role");
  Index use_ = table_.claim("use");
  Index ignore_ = table_.claim("ignore");
  Index from_height_ = table_.claim("from height | from ht | instrument height | instrument ht | instrument h");
  Index to_height_ = table_.claim("to height | to ht | target height | target ht | target h | ht");
  VectorColumns vectors_{table_};
  Readings readings_{table_};
  DetailColumns details_{table_, reading_};
  CorrelationColumn correlations_{table_, reading_};
  Index slope_ = kNone;
  Index zenith_ = kNone;

  std::map<std::string, Meaning, std::less<>> types_;

  NameTable series_names_;  // a station's number and the name of its series
  LargeVector<Index> series_;
  std::string series_key_;
  Index setup_ = kNone;
  double setup_height_ = NAN;
  std::array<bool, 2> had_height_{};  // of the instrument and the target, in any row so far
  std::string setup_backsight_;
  Index setup_series_ = kNone;
  bool has_read_backsight_ = false;
  std::optional<Kind> vertical_kind_;
  std::optional<AngleUnit> last_unit_;
  bool warned_of_defaults_ = false;
  bool warned_of_levelling_ = false;
  bool warned_of_heights_ = false;
};

bool recognise_observation_table(std::string_view head) { return find_header(head, is_observation_header).has_value(); }
void read_observation_table(TextReader& text, Reading& reading) { ObservationTable(text, reading).read(); }

}  // namespace

bool is_observation_header(std::span<const Heading> headings) {
  const auto has = [&](std::string_view pattern) { return find_column(headings, pattern) != kNone; };
  if (!has(kFrom) && !has(kAt)) return false;
  if (has(kValue)) {
    return has(kType) || ((has(kTo) || has(kForesight)) && headings[find_column(headings, kValue)].sexagesimal &&
                          !headings[find_column(headings, kValue) + 1].text.empty());
  }
  return (has(kTo) || has(kForesight)) && (has("delta x") || std::ranges::any_of(headings, is_reading));
}

}  // namespace tables

constinit const Format kObservationTableFormat{"table of observations", tables::recognise_observation_table,
                                               tables::read_observation_table};

}  // namespace struve
