#include "io/formats/snet/observations.hpp"

#include <fmt/core.h>

#include "io/formats/snet/job_lines.hpp"

namespace struve::snet {
namespace {

constexpr double kDefaultLengthSigma = 0.01;

bool is_angular(Kind kind) { return model_of(kind).dimension == Dimension::angle; }

}  // namespace

ObservationReader::ObservationReader(Reading& reading, const AngleUnit& unit)
    : reading_(reading), builder_(reading.builder), unit_(unit), first_observation_(builder_.observation_count()) {}

ObservationReader::Draft ObservationReader::start(const Line& line, Kind kind) {
  Draft draft = series_ ? *series_ : Draft{.unit = unit_};
  if (group_ && !series_) draft = group_->common;
  if (const auto unit = line.find_option("unit"); unit && kind != Kind::equation) draft.unit = parse_angle_unit(*unit);
  draft.observation.kind = kind;
  draft.observation.sigma = NAN;
  draft.observation.arc_seconds = draft.unit != AngleUnit::gon;
  return draft;
}

/// The options that only some types take.
bool ObservationReader::read_model(const Line::Option& option, Line& line, Draft& draft) {
  Detail& detail = draft.detail;
  const Kind kind = draft.observation.kind;
  const bool is_length = model_of(kind).dimension == Dimension::length && !model_of(kind).linear;
  const bool has_scale = is_length || is_cartesian(kind);
  const bool is_azimuth = kind == Kind::azimuth || kind == Kind::astronomic_azimuth || kind == Kind::grid_bearing;
  const bool is_vertical = kind == Kind::zenith || kind == Kind::vertical_angle;
  const auto number = [&] { return reading_.numbers.number(option.value(), option.key); };
  const auto takes = [&](ParameterKind parameter, Index& member) {
    if (!option.is(name_of(parameter))) return false;
    member = builder_.parameter(option.value(), parameter);
    return true;
  };
  if ((has_scale && (takes(ParameterKind::scale, detail.scale) || takes(ParameterKind::scale_error, detail.scale))) ||
      (is_length && takes(ParameterKind::constant, detail.constant)) ||
      (is_azimuth && takes(ParameterKind::orientation, detail.orientation)) ||
      (is_vertical && takes(ParameterKind::refraction, detail.refraction)) ||
      (kind == Kind::direction && takes(ParameterKind::collimation, detail.constant))) {
    return true;
  }
  if (option.is("transformation") && has_scale) {
    detail.transformation = builder_.transformation(option.value());
  } else if (option.is("kappa") && (is_azimuth || is_vertical)) {
    detail.kappa = number() == 0 && is_azimuth ? 1 : number();
  } else if (option.is("astro-lon") && kind == Kind::azimuth) {
    detail.astronomic_longitude = line.angle({option.value()}, draft.unit, "astronomic longitude");
  } else if (option.is("meridian") && kind == Kind::grid_bearing) {
    detail.central_meridian = line.angle({option.value()}, draft.unit, "central meridian");
  } else if (option.is("face") && kind == Kind::direction) {
    draft.observation.second_face = reading_.numbers.integer(option.value(), "face", 1, 2) == 2;
  } else if (option.is("length") && kind == Kind::height_difference) {
    draft.levelled_length = number();
    if (!(draft.levelled_length > 0) || group_)
      throw InputError("the length must be above zero, and cannot weight a member of a correlated group");
  } else {
    return false;
  }
  return true;
}

void ObservationReader::read_options(Line& line, Draft& draft) {
  Observation& observation = draft.observation;
  Detail& detail = draft.detail;
  while (!line.at_end()) {
    const Line::Option option = line.option();
    const auto number = [&] { return reading_.numbers.number(option.value(), option.key); };
    if (read_model(option, line, draft)) continue;
    if (option.is("from-height")) {
      detail.instrument_height = number();
    } else if (option.is("to-height")) {
      detail.target_height = number();
    } else if (option.is("group")) {
      observation.group = builder_.group(option.value());
    } else if (option.is("key")) {
      detail.key = builder_.network().keys.insert(option.value());
    } else if (option.is("series") && observation.kind == Kind::direction && !series_) {
      draft.series = option.value();
    } else if (option.is_flag("spatial") && is_angular(observation.kind)) {
      observation.spatial = true;
    } else if (option.is_flag("ignored")) {
      observation.ignored = true;
    } else if (!parse_dating(option, builder_, draft.dating) && (!option.is("unit") || !option.given)) {
      option.refuse(fmt::format("from-height to-height group key ignored frame epoch date {}",
                                is_angular(observation.kind)
                                    ? "orientation kappa astro-lon refraction collimation face meridian spatial unit"
                                    : "scale scale-error constant transformation length"));
    }
  }
}

void ObservationReader::read_value(Line& line, Draft& draft) {
  Observation& observation = draft.observation;
  if (!line.at_end() && line.peek().text == "?") {
    line.take("value");
    observation.value = NAN;
  } else {
    observation.value = is_angular(observation.kind) ? line.angle(draft.unit, "value") : line.number("value");
  }
  if (line.at_value()) observation.sigma = line.number("sigma") * residual_unit(observation);
}

void ObservationReader::add(const Draft& draft) {
  lacks_sigmas_ = lacks_sigmas_ || std::isnan(draft.observation.sigma);
  const DatedRecord dated(builder_, draft.dating);
  builder_.add(draft.observation, draft.detail);
}

void ObservationReader::read_scalar(Line& line, Kind kind) {
  const bool was_spoilt = group_ && std::exchange(group_->spoilt, true);
  if (kind == Kind::grid_bearing && !line.find_option("meridian"))
    throw InputError("a grid bearing needs meridian=, the central meridian of its map");
  Draft draft = start(line, kind);
  const int stations = model_of(kind).stations;
  draft.observation.from = line.station();
  if (stations > 2) draft.detail.backsight = line.station();
  if (stations > 1) draft.observation.to = line.station();
  read_value(line, draft);
  read_options(line, draft);
  if (kind == Kind::direction) {
    const auto [entry, is_new] = named_series_.try_emplace({draft.observation.from, std::string(draft.series)});
    if (is_new) entry->second = builder_.begin_series(draft.observation.from);
    draft.observation.series = entry->second;
  }
  const bool by_length = !std::isnan(draft.levelled_length);
  if (by_length) draft.observation.sigma = levelling_sigma(draft.observation.sigma, draft.levelled_length);
  add(draft);
  if (by_length && std::isnan(draft.observation.sigma))
    levelled_lengths_.emplace_back(builder_.observation_count() - 1, draft.levelled_length);
  if (group_) group_->spoilt = was_spoilt;
}

void ObservationReader::read_vector(Line& line, Kind first_component) {
  Draft draft = start(line, first_component);
  draft.observation.from = line.station();
  if (first_component == Kind::dx) draft.observation.to = line.station();
  Vector3 components{NAN, NAN, NAN};
  for (double& component : components) {
    if (!line.at_end() && line.peek().text == "?") {
      line.take("component");
    } else {
      component = line.number("component");
    }
  }
  std::vector<double> spread;
  while (line.at_value()) spread.push_back(line.number("sigma or covariance"));
  if (!spread.empty() && spread.size() != 3 && spread.size() != 6)
    throw InputError("three components need three sigmas or six covariances");
  read_options(line, draft);
  const Index first = builder_.observation_count();
  for (int component = 0; component < 3; ++component) {
    draft.observation.kind = kind_after(first_component, component);
    draft.observation.value = components[component];
    if (spread.size() == 3) draft.observation.sigma = spread[component];
    add(draft);
  }
  if (spread.empty() || group_) return;
  if (spread.size() == 3) spread = {square(spread[0]), 0, 0, square(spread[1]), 0, square(spread[2])};
  builder_.correlate(first, from_upper_band(spread, Vector3{1, 1, 1}, 2));
}

void ObservationReader::read_equation(Line& line) {
  Draft draft = start(line, Kind::equation);
  read_value(line, draft);
  std::vector<EquationTerm> terms;
  // Any name may be an unknown's, so options come behind a lone semicolon.
  while (!line.at_end()) {
    const Line::Option term = line.option();
    if (term.is_flag(";")) {
      read_options(line, draft);
    } else {
      if (!term.given) throw InputError(fmt::format("the term {} is not NAME=COEFFICIENT", quote(term.key)));
      terms.push_back(
          {builder_.parameter(term.key, ParameterKind::unknown), reading_.numbers.number(*term.given, "coefficient")});
    }
  }
  lacks_sigmas_ = lacks_sigmas_ || std::isnan(draft.observation.sigma);
  builder_.add_equation(draft.observation.value, draft.observation.sigma, terms, draft.observation, draft.detail);
}

void ObservationReader::read_default(Line& line) {
  const std::string name = lower_case(line.take("type of observation").text);
  const bool whole = name == "vector" || name == "position";
  const std::optional<Kind> kind = kind_named(whole ? (name == "vector" ? "dx" : "x") : name);
  if (!kind) throw InputError(fmt::format("{} is not a type of observation", quote(name)));
  Default given{line.number("sigma") * (is_angular(*kind) ? second_of(unit_) : 1)};
  while (!line.at_end()) {
    const Line::Option option = line.option();
    if (!option.is("ppm") || model_of(*kind).dimension != Dimension::length || model_of(*kind).linear)
      option.refuse("");
    given.ppm = reading_.numbers.number(option.value(), "ppm");
  }
  if (!(given.sigma > 0) || given.ppm < 0) throw InputError("the sigma must be above zero");
  for (int component = 0; component < (whole ? 3 : 1); ++component) {
    std::optional<Default>& stored = defaults_.at(static_cast<std::size_t>(kind_after(*kind, component)));
    if (stored && (stored->sigma != given.sigma || stored->ppm != given.ppm))
      throw InputError("this file has another default for " + name);
    stored = given;
  }
}

void ObservationReader::begin_directions(Line& line) {
  series_ = group_ ? group_->common : Draft{.unit = unit_};  // open even if the line is faulty, so that `end` finds it
  series_->observation.line = builder_.place().line;
  series_ = start(line, Kind::direction);
  series_->observation.from = line.station();
  series_->observation.series = builder_.begin_series(series_->observation.from);
  read_options(line, *series_);
}

void ObservationReader::read_pointing(Line& line) {
  Draft draft = start(line, Kind::direction);
  draft.observation.to = line.station();
  read_value(line, draft);
  read_options(line, draft);
  if (draft.observation.series != kNone) add(draft);
}

void ObservationReader::begin_correlated(Line& line) {
  if (group_) throw InputError("a correlated group cannot hold another; is an `end` missing?");
  Group& group = group_.emplace(Group{.common = {.unit = unit_}, .first = builder_.observation_count()});
  group.common.observation.line = builder_.place().line;
  group.common.observation.kind = Kind::equation;
  read_options(line, group.common);
}

void ObservationReader::read_matrix_row(Line& line, bool weights) {
  if (!group_) throw InputError("a row of a matrix belongs in a correlated group");
  const bool was_spoilt = std::exchange(group_->spoilt, true);
  if (group_->weights.value_or(weights) != weights) throw InputError("a group has weights or a covariance, not both");
  group_->weights = weights;
  const Index wanted = builder_.observation_count() - group_->first - group_->rows++;
  while (!line.at_end()) group_->values.push_back(line.number("entry"));
  if (size_of(line) - 1 != wanted && !was_spoilt) {
    throw InputError(fmt::format("this row of the upper triangle needs {} numbers, and has {}", std::max(wanted, 0),
                                 line.size() - 1));
  }
  group_->spoilt = was_spoilt;
}

std::optional<std::pair<std::string_view, std::uint32_t>> ObservationReader::open_block() const {
  if (series_) return std::pair("directions", series_->observation.line);
  if (group_) return std::pair("correlated", group_->common.observation.line);
  return std::nullopt;
}

void ObservationReader::end_block() {
  if (series_) return series_.reset();
  if (!group_) throw InputError("this `end` has nothing to close");
  end_correlated();
}

void ObservationReader::end_correlated() {
  const Group group = std::move(*group_);
  group_.reset();
  if (group.spoilt) return;
  builder_.set_line(group.common.observation.line);
  std::vector<double> units;
  for (Index member = group.first; member < builder_.observation_count(); ++member) {
    units.push_back(
        std::pow(residual_unit(builder_.network().observations[member]), group.weights.value_or(false) ? -1 : 1));
  }
  const SquareMatrix matrix = from_upper_band(group.values, units, size_of(units));
  const std::optional<SquareMatrix> covariance = group.weights.value_or(false) ? invert_definite(matrix) : matrix;
  if (!covariance) throw InputError("the weight matrix is singular or not positive definite");
  builder_.correlate(group.first, *covariance);
}

void ObservationReader::finish() {
  if (!lacks_sigmas_) return;
  builder_.amend(first_observation_, builder_.observation_count(), [&](Observation& observation) {
    if (!std::isnan(observation.sigma)) return;
    const Default own = defaults_.at(static_cast<std::size_t>(observation.kind))
                            .value_or(Default{is_angular(observation.kind) ? kCentesimalSecond : kDefaultLengthSigma});
    observation.sigma = own.sigma + (std::isnan(observation.value) ? 0 : 1e-6 * own.ppm * observation.value);
  });
  for (const auto& [index, length] : levelled_lengths_) {
    double& sigma = builder_.network().observations[index].sigma;
    sigma = levelling_sigma(sigma, length);
  }
}

}  // namespace struve::snet
