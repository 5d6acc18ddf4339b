#include "io/formats/snap/roles.hpp"

#include <fmt/core.h>

namespace struve::snap {
namespace {

bool has_all(unsigned evidence, unsigned wanted) { return (evidence & wanted) == wanted; }

/// The axes that SNAP takes as determined. It is a count, and no test of the geometry.
Axes determined_by(unsigned evidence) {
  const bool position = has_all(evidence, kGivesLatitude | kGivesLongitude) ||
                        has_all(evidence, kGivesDistance | kGivesBearing) || has_all(evidence, kHasTwoNeighbours);
  return (position ? kHorizontal : 0) | (has_all(evidence, kGivesHeight) ? kVertical : 0);
}

Axes observed_by(unsigned evidence) {
  return (has_all(evidence, kDependsOnPosition) ? kHorizontal : 0) |
         (has_all(evidence, kDependsOnHeight) ? kVertical : 0);
}

}  // namespace

Roles::Roles(const Job& job, Reading& reading, Stations& stations, StationLists& lists)
    : job_(job), reading_(reading), stations_(stations), lists_(lists), roles_(stations.end()) {
  for_each_command(job.rejections, reading, [&](std::string_view keyword, Words& words) {
    for (const Index station : lists.read(words)) roles_[station].rejected = keyword != "accept";
  });
}

void Roles::count(const Sighting& sighting) {
  const unsigned evidence = facts_of(sighting.type).evidence;
  for (const auto& [station, other] : {std::pair(sighting.from, sighting.to), std::pair(sighting.to, sighting.from)}) {
    if (station == kNone) continue;
    Role& role = roles_[station];
    role.evidence |= evidence;
    if ((evidence & (kGivesDistance | kGivesBearing)) == 0) continue;
    if (role.neighbour == 0) role.neighbour = 1 + other;
    if (role.neighbour != 1 + other) role.evidence |= kHasTwoNeighbours;
  }
}

/// fix|free|float [all] [automatically] [horizontal|vertical|3d] LIST
void Roles::read_constraint(std::string_view keyword, Words& words) {
  if (keyword.ends_with("_error")) {
    (keyword == "horizontal_float_error" ? horizontal_sigma_ : vertical_sigma_) = words.positive_number("error");
    return;
  }
  std::string list = words.accept("all") ? "all " : "";
  const bool automatically = keyword != "free" && words.accept("automatically");
  const Axes axes = words.accept("horizontal") ? kHorizontal : words.accept("vertical") ? kVertical : kAllAxes;
  if (axes == kAllAxes) words.accept("3d");
  Words listed(list.append(words.take_rest()), reading_.numbers);

  floats_.push_back({reading_.builder.place(), horizontal_sigma_, vertical_sigma_});
  const Index floated = keyword == "float" ? size_of(floats_) : 0;
  for (const Index station : lists_.read(listed)) {
    Role& role = roles_[station];
    const Axes own = automatically ? axes & ~observed_by(role.evidence) : axes;
    role.fixed = keyword == "fix" ? role.fixed | own : role.fixed & ~own;
    for (const auto& [part, entry] :
         {std::pair(kHorizontal, &role.horizontal_float), std::pair(kVertical, &role.vertical_float)}) {
      if ((own & part) != 0 && !(automatically && floated != 0 && *entry != 0)) *entry = floated;
    }
  }
  listed.expect_end();
}

void Roles::apply_mode(Role& role) const {
  if (job_.mode == Job::Mode::data_check) role.fixed = kAllAxes;
  if (job_.mode == Job::Mode::free_net) role.fixed = role.horizontal_float = role.vertical_float = 0;
  role.fixed |= job_.held;
  if ((role.fixed & kHorizontal) != 0) role.horizontal_float = 0;
  if ((role.fixed & kVertical) != 0) role.vertical_float = 0;
}

/// A floated coordinate is observed at its given value.
void Roles::add_float(Index station, Axes part, const Float& own) {
  NetworkBuilder& builder = reading_.builder;
  const Vector3 position = stations_.position(station);
  const auto observe = [&](Kind kind, int axis, double sigma) {
    builder.add({.value = position[axis], .sigma = sigma, .from = station, .kind = kind, .arc_seconds = true});
  };
  reading_.return_to(own.place);
  if (part == kVertical)
    return observe(stations_.awaits_geoid(station) ? Kind::height : Kind::ellipsoidal_height, kUp, own.vertical_sigma);
  const LocalFrame frame = builder.network().ellipsoid->frame_at(position);
  observe(Kind::latitude, kNorth, own.horizontal_sigma / (frame.meridian_radius + position[kUp]));
  observe(Kind::longitude, kEast, own.horizontal_sigma / ((frame.prime_radius + position[kUp]) * frame.cos_latitude));
}

void Roles::finish(Index first) {
  NetworkBuilder& builder = reading_.builder;
  for_each_command(job_.constraints, reading_,
                   [&](std::string_view keyword, Words& words) { read_constraint(keyword, words); });
  std::vector<Index> dropped;
  std::vector<Index> floating;
  for (const Index station : stations_.all()) {
    Role& role = roles_[station];
    apply_mode(role);
    const Axes floated = (role.horizontal_float != 0 ? kHorizontal : 0) | (role.vertical_float != 0 ? kVertical : 0);
    if (!role.rejected && (role.fixed | floated | determined_by(role.evidence)) != kAllAxes) {
      role.rejected = true;
      if (role.evidence != 0) dropped.push_back(station);
    }
    if (role.rejected) continue;
    builder.declare(station,
                    Station{.fixed = role.fixed, .datum = job_.mode == Job::Mode::free_net ? kAllAxes : Axes{}});
    if (floated != 0) floating.push_back(station);
  }
  // Command by command, so that the observations of one file stay together.
  for (const Axes part : {kHorizontal, kVertical}) {
    const auto command = [&](Index station) {
      return part == kHorizontal ? roles_[station].horizontal_float : roles_[station].vertical_float;
    };
    std::ranges::stable_sort(floating, {}, command);
    for (const Index station : floating) {
      if (command(station) != 0) add_float(station, part, floats_[command(station) - 1]);
    }
  }
  if (dropped.empty()) return;
  builder.amend(first, builder.observation_count(), [&](Observation& observation) {
    if (is_rejected(observation.from) || is_rejected(observation.to)) observation.ignored = true;
  });
  builder.warn(fmt::format(
      "as in SNAP, the observations of {} are left out, since too few give the position or none the height: {}; "
      "`fix automatically all` holds what nothing observes",
      counted(size_of(dropped), "station"), list_names(builder.network().station_names, dropped)));
}

}  // namespace struve::snap
