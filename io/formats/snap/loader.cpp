#include "io/formats/snap/loader.hpp"

#include <fmt/core.h>

namespace struve::snap {

Loader::Loader(const Job& job, Reading& reading, FileChain& files, Stations& stations)
    : job_(job),
      reading_(reading),
      builder_(reading.builder),
      stations_(stations),
      lists_(reading, files, stations),
      parameters_(job, reading, stations, classes_),
      selections_(job, reading, lists_, classes_),
      roles_(job, reading, stations, lists_),
      first_observation_(builder_.observation_count()),
      id_class_(classes_.names.find("ID")) {}

Index Loader::station(std::string_view code) {
  const Index station = stations_.find(code);
  if (station != kNone) return station;
  const std::string name = capitals(code);
  if (name.empty()) throw InputError("a station is missing");
  if (!job_.ignores_missing_stations && job_.ignored_if_missing.find(name) == kNone) {
    throw InputError(
        fmt::format("station {} is not in the coordinate file; ignore_missing_stations would skip it", quote(code)));
  }
  missing_stations_.insert(name);
  return kNone;
}

void Loader::identify(Set& set, std::string_view id) {
  if (id.empty()) return;
  set.sightings.back().key = builder_.network().keys.insert(id);
  if (id_class_ != kNone) set.classes_of(set.sightings.size() - 1)[id_class_] = classes_.value(id);
}

double Loader::central_meridian(std::string_view projection) const {
  if (projection.empty()) throw InputError("a projection bearing needs its projection");
  const CoordinateSystem system(projection);
  if (system.form() != CoordinateSystem::Form::transverse_mercator)
    refuse_unsupported(fmt::format("a bearing in {}, which is no transverse Mercator,", quote(projection)));
  if (system.ellipsoid() != builder_.network().ellipsoid)
    refuse_unsupported(fmt::format("a bearing in {}, which is on another datum than the stations,", quote(projection)));
  return system.central_meridian();
}

void Loader::add(Set& set) {
  if (set.sightings.empty()) return;
  const Place place = builder_.place();
  selections_.apply(set);
  builder_.attempt([&] { facts_of(set.sightings[0].type).is_vector() ? add_vectors(set) : add_scalars(set); });
  set.clear();
  builder_.set_place(place);
}

Observation Loader::start_observation(const Sighting& sighting) {
  builder_.set_line(sighting.line);
  if (sighting.date != date_ && !(std::isnan(sighting.date) && std::isnan(date_)))
    builder_.date_records({}, NAN, date_ = sighting.date);
  const bool ignored = sighting.rejected || roles_.is_rejected(sighting.from) || roles_.is_rejected(sighting.to);
  if (!ignored) roles_.count(sighting);
  return {.value = sighting.value[0],
          .sigma = sighting.sigmas[0] * sighting.error_factor,
          .from = sighting.from,
          .to = sighting.to,
          .kind = facts_of(sighting.type).kind,
          .spatial = sighting.type == Type::ha || sighting.type == Type::az,
          .arc_seconds = true,
          .ignored = ignored};
}

void Loader::add_scalars(Set& set) {
  Index series = kNone;
  Index ratio_scale = kNone;
  for (std::size_t index = 0; index < set.sightings.size(); ++index) {
    const Sighting& sighting = set.sightings[index];
    if (!sighting.is_whole()) {
      ++skipped_;
      continue;
    }
    Observation observation = start_observation(sighting);
    Detail detail{.key = sighting.key};
    if (sighting.type != Type::lt && sighting.type != Type::ln) {
      detail.instrument_height = sighting.instrument_height;
      detail.target_height = sighting.target_height;
    }
    if (sighting.type == Type::ha) {
      if (series == kNone) series = builder_.begin_series(sighting.from);
      observation.series = series;
    } else if (sighting.type == Type::dr) {
      if (ratio_scale == kNone) ratio_scale = parameters_.add_ratio_scale();
      detail.scale = ratio_scale;
    } else {
      parameters_.attach(sighting.type, set.classes_of(index), detail);
    }
    if (sighting.type == Type::pb) detail.central_meridian = sighting.central_meridian;
    if (job_.mode == Job::Mode::network_analysis) observation.value = NAN;
    builder_.add(observation, detail);
  }
}

void Loader::add_vectors(Set& set) {
  const bool is_correlated = set.is_correlated();
  members_.clear();
  for (Index index = 0; index < size_of(set.sightings); ++index) {
    const Sighting& sighting = set.sightings[index];
    if (!sighting.is_whole()) {
      ++skipped_;
      continue;
    }
    Observation observation = start_observation(sighting);
    Detail detail{.key = sighting.key, .instrument_height = sighting.instrument_height};
    detail.target_height = sighting.target_height;
    const Vector3 value = parameters_.attach(sighting, set.classes_of(index), detail);
    observation.sigma = NAN;
    for (int component = 0; component < 3; ++component) {
      observation.kind = kind_after(facts_of(sighting.type).kind, component);
      observation.value = job_.mode == Job::Mode::network_analysis ? NAN : value[component];
      builder_.add(observation, detail);
    }
    members_.push_back(index);
    if (!is_correlated) correlate(set);
  }
  correlate(set);
}

void Loader::correlate(const Set& set) {
  if (members_.empty()) return;
  builder_.set_line(set.sightings[members_[0]].line);
  const Count size = 3 * std::ssize(members_);
  if (size > NetworkBuilder::kLargestGroup) {
    throw InputError(
        fmt::format("a correlated set has more than the limit of {} vectors", NetworkBuilder::kLargestGroup / 3));
  }
  reading_.expect_group(size, Reading::kDenseCopies);
  builder_.correlate(builder_.observation_count() - static_cast<Index>(size), covariance_of(set, members_, stations_));
  members_.clear();
}

void Loader::finish() {
  if (skipped_ > 0) {
    std::vector<Index> all(missing_stations_.size());
    std::iota(all.begin(), all.end(), 0);
    builder_.warn(fmt::format("ignore_missing_stations skips {} of stations that are not in the coordinate file: {}",
                              counted(skipped_, "observation"), list_names(missing_stations_, all)));
  }
  selections_.report_idle();
  parameters_.report_idle();
  roles_.finish(first_observation_);
}

}  // namespace struve::snap
