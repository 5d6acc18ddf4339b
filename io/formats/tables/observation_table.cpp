#include <fmt/core.h>

#include "io/formats/tables/table.hpp"

namespace struve {
namespace {

constexpr std::string_view kFromColumns = "from at station";
constexpr std::string_view kValueColumns = "value observed observation";

bool is_header(const std::vector<HeaderReader::Column>& columns) {
  const auto has = [&](std::string_view names) { return HeaderReader::find(columns, names) != kNone; };
  return has(kFromColumns) && ((has("type kind") && has(kValueColumns)) || (has("to") && has("dx")));
}

Kind parse_kind(std::string_view text) {
  std::string name = lower_case(on_one_line(text));
  std::ranges::replace_if(
      name, [](char letter) { return letter == ' ' || letter == '_'; }, '-');
  constexpr std::array<std::pair<std::string_view, Kind>, 8> kOtherNames{{{"dh", Kind::height_difference},
                                                                          {"levelling", Kind::height_difference},
                                                                          {"leveling", Kind::height_difference},
                                                                          {"zenith-angle", Kind::zenith},
                                                                          {"z-angle", Kind::zenith},
                                                                          {"s-distance", Kind::slope_distance},
                                                                          {"vector", Kind::dx},
                                                                          {"baseline", Kind::dx}}};
  for (const auto& [other, kind] : kOtherNames) {
    if (name == other) return kind;
  }
  if (const auto kind = kind_named(name); kind && kind != Kind::equation) return *kind;
  std::vector<std::string_view> names;
  for (const Model& model : std::span(kModels).first(kKindCount - 1)) names.push_back(model.name);
  throw InputError(fmt::format("the type {} is unknown{}", quote(text), suggest(name, names)));
}

class ObservationTable {
 public:
  ObservationTable(TextReader& text, Reading& reading)
      : reading_(reading), builder_(reading.builder), table_(text, reading, is_header) {
    table_.warn_of_other_columns("id adjusted residual redundancy standardized tau detectable effect vector_test flag");
  }

  void read() {
    table_.for_each_row([&] { read_row(); });
  }

 private:
  void read_row() {
    const Kind kind = type_ == kNone ? Kind::dx : parse_kind(table_.text(type_));
    const int stations = model_of(kind).stations;
    const std::string status = lower_case(table_.text(status_));
    Observation observation{
        .from = station(from_, "from"), .kind = kind, .ignored = status == "ignored" || status == "rejected"};
    if (!observation.ignored && !status.empty() && status != "used" && status != "cancelled") {
      throw InputError(fmt::format("the status {} is neither used nor ignored", quote(status)));
    }
    if (stations > 1) observation.to = station(table_.has(right_) ? right_ : to_, "to");
    if (table_.has(group_)) observation.group = builder_.group(table_.text(group_));
    Detail detail = read_detail(kind);
    if (stations > 2) detail.backsight = station(table_.has(left_) || !table_.has(right_) ? left_ : to_, "backsight");
    if (kind == Kind::dx && !table_.has(value_)) return read_vector(observation, detail);
    if (model_of(kind).dimension == Dimension::angle) {
      read_angle(observation);
    } else {
      read_length(observation);
    }
    if (kind == Kind::direction) {
      const auto [entry, is_new] = series_.try_emplace({observation.from, std::string(table_.text(series_column_))});
      if (is_new) entry->second = builder_.begin_series(observation.from);
      observation.series = entry->second;
    }
    builder_.add(observation, detail);
  }

  Index station(Index column, std::string_view what) {
    if (!table_.has(column)) throw InputError(fmt::format("the station '{}' is missing", what));
    return reading_.implied_station(table_.text(column));
  }

  /// A parameter that no input declares starts from zero.
  Index parameter(Index column, ParameterKind kind) {
    if (!table_.has(column)) return kNone;
    const Index index = builder_.parameter(table_.text(column), kind);
    if (implied_.insert(index).second)
      builder_.defer([&network = builder_.network(), index] { network.parameters[index].declared = true; });
    return index;
  }

  Detail read_detail(Kind kind) {
    Detail detail{.scale = parameter(scale_, ParameterKind::scale),
                  .constant = parameter(constant_, ParameterKind::constant)};
    if ((detail.scale != kNone || detail.constant != kNone) &&
        (model_of(kind).linear || model_of(kind).dimension != Dimension::length)) {
      throw InputError("only a distance has a scale factor or a constant");
    }
    if (table_.has(key_)) detail.key = builder_.network().keys.insert(table_.text(key_));
    if (table_.has(from_height_)) detail.instrument_height = table_.length(from_height_, "instrument height");
    if (table_.has(to_height_)) detail.target_height = table_.length(to_height_, "target height");
    return detail;
  }

  void read_length(Observation& observation) {
    if (table_.has(unit_) && table_.text(unit_) != "m")
      throw InputError(fmt::format("a length's unit is m, not {}", quote(table_.text(unit_))));
    observation.value = table_.length(value_, "value");
    observation.sigma = table_.has(sigma_) ? table_.length(sigma_, "sigma") : default_sigma(0.01);
  }

  void read_angle(Observation& observation) {
    std::optional<AngleUnit> unit = reading_.angles;
    if (!table_.unit(value_).empty()) unit = parse_angle_unit(table_.unit(value_));
    if (table_.has(unit_)) unit = parse_angle_unit(table_.text(unit_));
    observation.value = reading_.numbers.angle(table_.text(value_), unit, "value");
    if (const auto marked = NumberReader::marked_unit(table_.text(value_))) unit = marked;
    if (unit) last_unit_ = unit;
    if (!last_unit_)
      throw InputError(
          "the angle's sigma may be in centesimal seconds or seconds of arc: give the unit, or use --angles");
    observation.arc_seconds = last_unit_ != AngleUnit::gon;
    const std::string_view heading = table_.unit(sigma_);
    if (!heading.empty() && heading != (observation.arc_seconds ? "arcsec" : "cc") && heading != "s" &&
        heading != "sec" && heading != "\"") {
      throw InputError(fmt::format("an angle's sigma is in seconds, and its column's unit is {}", quote(heading)));
    }
    observation.sigma = table_.has(sigma_) ? table_.number(sigma_, "sigma") * residual_unit(observation)
                                           : default_sigma(kCentesimalSecond);
  }

  double default_sigma(double sigma) {
    if (!std::exchange(warned_of_defaults_, true)) {
      builder_.warn(builder_.network().describe(builder_.place()) +
                    ": where a sigma is missing, 0.01 m or 1 centesimal second is taken");
    }
    return sigma;
  }

  void read_vector(Observation observation, const Detail& detail) {
    SquareMatrix covariance(3);
    Vector3 values{};
    for (int row = 0; row < 3; ++row) {
      values[row] = table_.length(components_[row], "component");
      const Index own = table_.has(sigmas_[row]) ? sigmas_[row] : sigma_;
      const double sigma = table_.has(own) ? table_.length(own, "sigma") : default_sigma(0.01);
      covariance(row, row) = sigma * std::abs(sigma);
      const int other = (row + 1) % 3;
      if (table_.has(covariances_[row]))
        covariance(row, other) = covariance(other, row) = table_.number(covariances_[row], "covariance");
    }
    for (int component = 0; component < 3; ++component) {
      observation.kind = kind_after(Kind::dx, component);
      observation.value = values[component];
      observation.sigma = NAN;
      builder_.add(observation, detail);
    }
    builder_.correlate(builder_.observation_count() - 3, covariance);
  }

  Reading& reading_;
  NetworkBuilder& builder_;
  Table table_;
  Index type_ = table_.column("type kind");
  Index from_ = table_.column(kFromColumns);
  Index to_ = table_.column("to target");
  Index left_ = table_.column("backsight left bs");
  Index right_ = table_.column("foresight right fs");
  Index value_ = table_.column(kValueColumns);
  Index sigma_ = table_.column("sigma stdev std_dev sd");
  Index unit_ = table_.column("unit");
  Index series_column_ = table_.column("series set");
  Index status_ = table_.column("status");
  Index scale_ = table_.column("scale");
  Index constant_ = table_.column("constant");
  Index group_ = table_.column("group");
  Index key_ = table_.column("key");
  Index from_height_ = table_.column("from_height instrument_height");
  Index to_height_ = table_.column("to_height target_height");
  std::array<Index, 3> components_{table_.column("dx"), table_.column("dy"), table_.column("dz")};
  std::array<Index, 3> sigmas_{table_.column("sigma_x sx"), table_.column("sigma_y sy"), table_.column("sigma_z sz")};
  std::array<Index, 3> covariances_{table_.column("cov_xy"), table_.column("cov_yz"), table_.column("cov_xz")};
  std::map<std::pair<Index, std::string>, Index> series_;
  std::set<Index> implied_;
  std::optional<AngleUnit> last_unit_;
  bool warned_of_defaults_ = false;
};

bool recognise(std::string_view head) { return Table::has_header(head, is_header); }
void read(TextReader& text, Reading& reading) { ObservationTable(text, reading).read(); }

}  // namespace

constinit const Format kObservationTableFormat{"table of observations", recognise, read};

}  // namespace struve

const struve::Format* struve::table_without_header(std::string_view /*head*/, const ReadOptions& options) {
  if (!options.columns.empty()) throw InputError("the table needs a header");
  return nullptr;
}
