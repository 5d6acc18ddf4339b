#include "io/formats/bluebook/project.hpp"

#include <fmt/core.h>

namespace struve::bluebook {
namespace {

/// The first that applies, or null.
template <class Record>
Record* find_scope(std::vector<Record>& records, Type type, double time) {
  for (Record& record : records) {
    if (record.type != type) continue;
    if (std::isnan(time) && (std::isfinite(record.start) || std::isfinite(record.end)))
      throw InputError(fmt::format("the observation needs a date, since the A-file's {} has dates", record.name));
    if (time < record.start || time > record.end) continue;
    record.used = true;
    return &record;
  }
  return nullptr;
}

}  // namespace

Index ScaleUnknown::declare(NetworkBuilder& builder) const {
  const ParameterKind kind = type == Type::zenith ? ParameterKind::refraction : ParameterKind::scale_error;
  const Index parameter = builder.parameter(name, kind);
  builder.declare(parameter, Parameter{kind, value * unit()});
  return parameter;
}

void Project::begin(Reading& reading) {
  if (!has_b_file) throw InputError("this file of a Bluebook project needs the B-file, with the stations, beside it");
  builder_ = &reading.builder;
  builder_->set_surface(options.ellipsoid);
  Network& network = builder_->network();
  if (!reading.angles) network.angle_unit = AngleUnit::dms;
  network.wishes.a_priori = options.a_priori;
  network.wishes.gnss_components = options.estimates_vector_scaling;
}

const Mark* Project::mark(const Card& card, std::size_t column) {
  const int number = card.integer({column, column + 3}, "station's serial number");
  Mark& found = marks[number];
  if (found.role == Mark::Role::reference_mark) return nullptr;
  if (found.role == Mark::Role::none) throw InputError(fmt::format("station {:04} has no *80* record", number));
  if (found.station == kNone) found.station = builder_->station(fmt::format("{:04}", number));
  return &found;
}

Vector3 Project::position_of(const Mark& mark) const {
  return {mark.latitude, mark.longitude,
          height_of(mark) + mark.geoid_height.value_or(options.geoid_height.value_or(0))};
}

Vector3 Project::sight(const Mark& from, const Mark& to) const {
  const Ellipsoid& ellipsoid = options.ellipsoid;
  const LocalFrame plumb =
      ellipsoid.frame_at({from.latitude + from.xi, from.longitude + from.eta / std::cos(from.latitude), 0});
  return plumb.to_local(ellipsoid.geocentric(position_of(to)) - ellipsoid.geocentric(position_of(from)));
}

bool Project::drops(Type type) const {
  if (type == Type::zenith && options.held == kVertical) return true;
  if ((type == Type::direction || type == Type::angle || type == Type::azimuth) && options.held == kHorizontal)
    return true;
  return std::ranges::find(options.dropped, type) != options.dropped.end();
}

/// About north, east and up in the middle of the stations. Other axes would give the same coordinates.
Index Project::rotation(const Scope& scope) {
  Vector3 up{};
  for (const Mark& mark : marks) {
    if (mark.role == Mark::Role::station) up = up + options.ellipsoid.frame_at(position_of(mark)).up();
  }
  Transformation own{.topocentre = {{std::atan2(up[2], std::hypot(up[0], up[1])), std::atan2(up[1], up[0])}}};
  for (int axis = 0; axis < 3; ++axis) {
    own.rotations.at(axis) =
        builder_->parameter(fmt::format("{}:{}", scope.name, kAxisNames.at(axis)), ParameterKind::rotation);
    builder_->declare(own.rotations.at(axis), Parameter{ParameterKind::rotation});
  }
  const Index transformation = builder_->transformation(scope.name);
  builder_->declare(transformation, own);
  return transformation;
}

double Project::attach(Type type, double time, Observation& observation, Detail& detail) {
  const auto number = [&](const Scope& scope, const auto& make) {
    const auto [entry, is_new] = numbers_.try_emplace(&scope, kNone);
    if (is_new) entry->second = make();
    return entry->second;
  };
  if (const ScaleUnknown* scale = find_scope(options.scales, type, time))
    (type == Type::zenith ? detail.refraction : detail.scale) =
        number(*scale, [&] { return scale->declare(*builder_); });
  if (const Scope* scope = find_scope(options.rotations, type, time))
    detail.transformation = number(*scope, [&] { return rotation(*scope); });
  const VarianceFactor* variance = find_scope(options.variance_factors, type, time);
  if (variance == nullptr) return 1;
  observation.group = static_cast<std::uint16_t>(number(*variance, [&] {
    if (!variance->held) builder_->network().wishes.variance_groups.push_back(variance->name);
    return builder_->group(variance->name);
  }));
  return variance->factor;
}

void Project::add(Observation observation, const Detail& detail) {
  if (options.is_simulation) observation.value = NAN;
  observation.arc_seconds = true;
  builder_->add(observation, detail);
}

void Project::finish(Reading& reading) {
  const auto report_idle = [&](const auto& records) {
    for (const Scope& scope : records) {
      if (!scope.used) reading.builder.warn(fmt::format("the A-file's {} applies to no observation", scope.name));
    }
  };
  report_idle(options.variance_factors);
  report_idle(options.scales);
  report_idle(options.rotations);
  for (const auto& [project, scaling] : options.vector_scalings) {
    if (!scaling.used)
      reading.builder.warn(
          fmt::format("no session has the project id {} of a VS record in the A-file", quote(project)));
  }
  for (const auto& [frame, vectors] : turned_)
    reading.builder.network().operations.push_back({fmt::format("{} to NAD 83, as in NGS ADJUST", frame), vectors});
}

}  // namespace struve::bluebook
