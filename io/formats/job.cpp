#include "io/formats/job.hpp"

#include <fmt/core.h>
#include <glob.h>

#include <filesystem>
#include <set>

#include "io/text/words.hpp"

namespace struve {
namespace {

std::string canonical_path(const std::string& path) {
  std::error_code ignored;
  return std::filesystem::weakly_canonical(path, ignored);
}

/// In the order of their bytes, whatever the locale.
std::vector<std::string> matches_of(const std::filesystem::path& folder, const std::string& pattern) {
  std::string escaped;
  for (const char letter : folder.string())
    escaped += std::string_view("*?[\\").find(letter) == std::string_view::npos ? std::string{letter}
                                                                                : std::string{'\\', letter};
  glob_t found{};
  const int status = glob((std::filesystem::path(escaped) / pattern).c_str(), GLOB_MARK | GLOB_NOSORT, nullptr, &found);
  std::vector<std::string> paths;
  if (status == 0) paths.assign(found.gl_pathv, found.gl_pathv + found.gl_pathc);
  globfree(&found);
  std::erase_if(paths, [](const std::string& path) { return path.ends_with('/'); });
  std::ranges::sort(paths);
  return paths;
}

void apply_role(Station& station, const Archive::Role& line, const Network& network) {
  const Station& role = line.role;
  station.fixed = line.fix_all ? station.known : role.fixed;
  station.datum = role.datum & static_cast<Axes>(~station.fixed);
  station.outer = std::max(station.outer, role.outer);
  station.geocentric_axes = role.geocentric_axes && station.fixed != 0 && station.fixed != kAllAxes;
  if ((station.fixed & ~station.known) != 0 || (line.fix_all && station.known == 0))
    throw InputError(fmt::format("{}: station {} is fixed in an axis for which it has no coordinate",
                                 network.describe(line.place), line.name));
}

bool is_vertical_angle(Kind kind) { return kind == Kind::zenith || kind == Kind::vertical_angle; }

/// Gives the detail its group's models, where it has none of its own.
bool add_models(Detail& detail, Kind kind, const GroupModels& models) {
  const bool is_vertical = is_vertical_angle(kind);
  if (is_vertical && detail.refraction == kNone) detail.refraction = models.refraction;
  if (is_cartesian(kind) && detail.transformation == kNone) detail.transformation = models.transformation;
  return is_vertical || is_cartesian(kind);
}

}  // namespace

void Archive::include(const std::string& pattern, Inclusion settings, const ReadOptions& options) {
  const Inclusion& parent = file();

  const std::filesystem::path folder =
      parent.input.contents ? "" : std::filesystem::path(parent.input.name).parent_path();
  settings.dating = settings.dating.over(parent.dating);
  settings.group = settings.group != 0 ? settings.group : parent.group;
  settings.multiplier *= parent.multiplier;
  settings.unconstrain = settings.unconstrain || parent.unconstrain;
  settings.angles = settings.angles ? settings.angles : parent.angles;
  settings.within = parent.within;
  settings.within.push_back(canonical_path(parent.input.name));

  if (!options.named.empty()) {
    const auto found = std::ranges::find(options.named, pattern, &Input::name);
    if (found == options.named.end() || std::ranges::count(settings.within, canonical_path(pattern)) > 0)
      throw InputError(fmt::format("{} is not one of the files that can be included", quote(pattern)));
    settings.input = *found;
    return pending.push_back(std::move(settings));
  }
  std::error_code ignored;
  const bool is_pattern =
      pattern.find_first_of("*?[") != std::string::npos && !std::filesystem::exists(folder / pattern, ignored);
  std::vector<std::string> paths =
      is_pattern ? matches_of(folder, pattern) : std::vector<std::string>{folder / pattern};
  if (is_pattern)
    std::erase_if(paths, [&](const std::string& path) { return canonical_path(path) == settings.within.back(); });
  if (paths.empty()) throw InputError(fmt::format("no file matches {}", quote(pattern)));
  for (const std::string& path : paths) {
    if (std::ranges::count(settings.within, canonical_path(path)) > 0) throw InputError(path + " would include itself");
    if (std::filesystem::is_fifo(path, ignored))
      throw InputError(path + " is a pipe, which only the command line can name");
    settings.input = Input::file(path);
    pending.push_back(settings);
  }
}

void Archive::close_file(NetworkBuilder& builder, Index first_source) {
  Network& network = builder.network();
  const Inclusion& own = file();
  const Index first = network.sources[first_source].first_observation;
  if (own.group != 0) {
    builder.amend(first, builder.observation_count(), [&](Observation& observation) {
      if (observation.group == 0) observation.group = own.group;
    });
  }
  const Index contributions = sources_.empty() ? 0 : sources_.back().end_contribution;
  const Index all = size_of(network.contributions);
  sources_.resize(network.sources.size(), {own.dating, own.multiplier, all, all});
  sources_[first_source].first_contribution = contributions;
}

/// The frame on an `include` line counts over all that the file says. Its epoch and date count over the file's own,
/// but not over those of single records.
void Archive::override_frames(NetworkBuilder& builder) const {
  Network& network = builder.network();
  std::set<std::pair<Index, Index>> overridden;
  const auto relabelled = [&](Index source, Dating dating) {
    const Index frame = source >= 0 && source < size_of(sources_) ? sources_[source].dating.frame : 0;
    if (frame == 0 || dating.frame == 0) return dating;
    if (standard_frame_name(network.frames[dating.frame]) != standard_frame_name(network.frames[frame]))
      overridden.emplace(source, dating.frame);
    dating.frame = frame;
    return dating;
  };
  for (DatedRun& run : network.dated_runs) {
    if (run.first < builder.observation_count())
      run.dating = builder.dating(relabelled(network.place_of(run.first).source, network.datings[run.dating]));
  }
  for (Index station = 0; station < size_of(network.station_datings); ++station)
    network.station_datings[station] =
        builder.dating(relabelled(builder.place_of_station(station).source, network.dating_of_station(station)));
  for (Index source = 0; source < size_of(sources_); ++source)
    network.sources[source].dating = sources_[source].dating.over(relabelled(source, network.sources[source].dating));
  for (const auto& [source, frame] : overridden) {
    builder.warn(fmt::format("{} names the frame {}, and is taken to be in {}, as its include line says",
                             network.sources[source].name, network.frames[frame],
                             network.frames[sources_[source].dating.frame]));
  }
}

void Archive::before_finish(NetworkBuilder& builder) {
  override_frames(builder);
  Network& network = builder.network();
  if (plane_coordinates && network.ellipsoid) {
    builder.set_place(*plane_coordinates);
    builder.fault("another input puts the network on an ellipsoid, so these coordinates need a `surface` line");
  }
  const Network& built = network;
  for (const Index first : observed_places) {
    const Index index = built.observations[first].from;
    Station& station = network.stations[index];
    if (station.known == kAllAxes || !network.ellipsoid) continue;
    const Vector3 place = network.ellipsoid->geographic(
        {built.observations[first].value, built.observations[first + 1].value, built.observations[first + 2].value});
    if ((station.known & kHorizontal) == 0) {
      network.station_datings.resize(network.stations.size());
      network.station_datings[index] = builder.dating(network.dating_of(first));
    }
    for (int axis = 0; axis < 3; ++axis) {
      if (!has_axis(station.known, axis)) station.given[axis] = place[axis];
    }
    station.known = kAllAxes;
  }
}

void Archive::finish(Reading& reading) {
  NetworkBuilder& builder = reading.builder;
  const ReadOptions& options = reading.options;
  builder.attempt([&] { apply_roles(builder.network(), false); });
  Index refraction = kNone;
  if (options.refraction || options.estimate_refraction) {
    refraction = builder.parameter("refraction", ParameterKind::refraction);
    builder.declare(refraction,
                    {ParameterKind::refraction, options.refraction.value_or(0), !options.estimate_refraction});
  }
  if (groups.empty() && refraction == kNone) return;
  std::vector<GroupModels> models(builder.network().groups.size());
  for (const auto& [group, own] : groups) models[group] = own;
  for (GroupModels& own : models) own.refraction = own.refraction != kNone ? own.refraction : refraction;
  builder.amend(0, builder.observation_count(), [&](Observation& observation) {
    Detail detail = builder.network().detail(observation);
    if (add_models(detail, observation.kind, models[observation.group]) &&
        detail != builder.network().detail(observation))
      observation.detail = builder.intern(detail);
  });
}

void Archive::reweight(Network& network, const ReadOptions& options) const {
  for (Index source = 0; source < size_of(sources_); ++source) {
    const SourceSettings& own = sources_[source];
    if (own.multiplier == 1) continue;
    const Index end = source + 1 < size_of(network.sources) ? network.sources[source + 1].first_observation
                                                            : size_of(network.observations);
    for (Index index = network.sources[source].first_observation; index < end; ++index)
      network.observations[index].sigma *= own.multiplier;
    for (Index index = own.first_contribution; index < own.end_contribution; ++index)
      network.contributions[index].divide_by(square(own.multiplier));
  }
  std::vector<GnssFactors> factors(network.groups.size(), {options.gnss_horizontal, options.gnss_vertical});
  for (const auto& [group, models] : groups) {
    factors[group].horizontal *= models.factors.horizontal;
    factors[group].vertical *= models.factors.vertical;
  }
  apply_gnss_factors(network, factors);
  reweight_gnss(network, options.gnss);
}

void Archive::apply_roles(Network& network, bool last) {
  std::vector<Role> left;
  for (const Role& line : roles) {
    const Index station = network.station_names.find(line.name);
    if (station != kNone) {
      apply_role(network.stations[station], line, network);
    } else if (last) {
      throw InputError(
          fmt::format("{}: the network has no station {}", network.describe(line.place), quote(line.name)));
    } else {
      left.push_back(line);
    }
  }
  roles = std::move(left);
}

/// A velocity that was stated for a station counts over one that came with its position, and the first over later ones.
Velocities Archive::velocities_of(Network& network, const std::map<Index, Index>& origins,
                                  const ReadOptions& options) const {
  constexpr double kSameVelocity = 0.001;  // metres a year, by which good solutions differ
  Velocities result;
  if (std::isnan(options.epoch)) return result;
  std::set<Index> disputed;
  std::set<Index> frameless;
  const auto add = [&](Index station, const StationVelocity& own) {
    const Velocity velocity{own.value, network.sources[own.source].dating.frame};
    if (norm(result.try_emplace(station, velocity).first->second.value - own.value) > kSameVelocity)
      disputed.insert(station);
    if (velocity.frame == 0 && own.position == kNone && !options.frame.empty()) frameless.insert(station);
  };
  for (const StationVelocity& own : velocities) {
    if (own.position == kNone) add(own.station, own);
  }
  for (const auto& [station, origin] : origins) {
    if (result.contains(origin)) result.try_emplace(station, result[origin]);
  }
  for (const StationVelocity& own : velocities) {
    if (own.position != kNone) add(std::as_const(network).observations[own.position].from, own);
  }
  const auto warn = [&](const std::set<Index>& stations, const std::string& text) {
    if (!stations.empty())
      network.warnings.push_back(text +
                                 list_names(network.station_names, std::vector(stations.begin(), stations.end())));
  };
  warn(frameless, fmt::format("velocities name no frame, and are taken to be in {}: ", options.frame));
  warn(disputed, "of velocities that differ the first counts, but a SINEX position moves by its own: ");
  return result;
}

void Archive::warn_of_idle_settings(Network& network) const {
  const auto is_refraction = [](const Parameter& own) { return own.kind == ParameterKind::refraction; };
  if (!network.ellipsoid && network.earth_radius == 0 && std::ranges::any_of(network.parameters, is_refraction))
    network.warnings.emplace_back("refraction has no effect on the plane without --curvature");
  if (groups.empty()) return;
  struct Members {
    bool any = false;
    bool cartesian = false;
    bool vertical = false;
  };
  std::vector<Members> members(network.groups.size());
  for (const Observation& own : std::as_const(network).observations) {
    Members& found = members[own.group];
    found = {true, found.cartesian || is_cartesian(own.kind), found.vertical || is_vertical_angle(own.kind)};
  }
  for (const auto& [group, models] : groups) {
    const auto warn = [&, name = quote(network.groups[group])](std::string_view lacking, std::string_view setting) {
      network.warnings.push_back(fmt::format("the group {} has no {}, so its {} nothing", name, lacking, setting));
    };
    if (!members[group].any) {
      warn("observations", "settings change");
      continue;
    }
    if (!members[group].vertical && models.refraction != kNone) warn("zenith angles", "refraction changes");
    if (members[group].cartesian) continue;
    if (models.transformation != kNone) warn("vectors or positions", "transformation changes");
    if (models.factors.horizontal != 1 || models.factors.vertical != 1) warn("vectors or positions", "factors change");
  }
}

const Projection* grid_of(Reading& reading) {
  NetworkBuilder& builder = reading.builder;
  Archive& archive = reading.state<Archive>();
  const std::string& asked = reading.options.crs;
  const std::string& own = builder.network().reference.crs;
  if (asked.empty() && own.empty()) return nullptr;
  if (!asked.empty() && !own.empty() && asked != own)
    throw InputError(fmt::format(
        "its grid coordinates could be in {} of --crs or in {} of the crs line; convert the job to .snet first", asked,
        own));
  if (!archive.projection) archive.projection.emplace(asked.empty() ? own : asked);
  if (!builder.has_surface()) builder.set_surface(archive.surface.value_or(archive.projection->ellipsoid()));
  return builder.network().ellipsoid ? &*archive.projection : nullptr;
}

void check_projection(Network& network, const Projection& projection) {
  if (!network.ellipsoid) {
    network.warnings.push_back(
        fmt::format("the network is on the plane: its coordinates are taken as those of {}, and its observations as "
                    "reduced to that grid already",
                    projection.name()));
    if (projection.unit() != 1)
      network.warnings.push_back(
          fmt::format("that grid's unit is {:.7g} m, but plane coordinates are metres unless their columns name a unit",
                      projection.unit()));
    return;
  }
  if (!is_same_shape(*network.ellipsoid, projection.ellipsoid()))
    throw InputError(fmt::format("{} is on another ellipsoid than the network, and a projection changes no datum",
                                 projection.name()));
  const auto family = [](const std::string& name) {
    return lower_case(name).starts_with("etr") ? "etrs89" : lower_case(standard_frame_name(name));
  };
  const std::string& frame = network.reference.frame;
  if (!frame.empty() && projection.base().name != "unknown" && family(frame) != family(projection.base().name)) {
    network.warnings.push_back(
        fmt::format("{} belongs to {}, and the network is in {}; a projection changes no datum, but --frame does",
                    projection.name(), projection.base().name, frame));
  }
  std::vector<Index> outside;
  for (Index station = 0; station < size_of(network.stations); ++station) {
    const Station& own = network.stations[station];
    if ((own.known & kHorizontal) == kHorizontal && !projection.area().holds(own.given)) outside.push_back(station);
  }
  if (!outside.empty())
    network.warnings.push_back(
        fmt::format("far outside the area of {}: {}", projection.name(), list_names(network.station_names, outside)));
}

}  // namespace struve
