#include "io/geodesy/router.hpp"

#include <fmt/format.h>

#include "io/geodesy/epoch.hpp"
#include "io/geodesy/projection.hpp"
#include "io/text/words.hpp"
#include "struve/errors.hpp"

namespace struve {
namespace {

/// The plates of ITRF2014's motion model, by their codes and names.
constexpr std::array<std::array<std::string_view, 2>, 11> kPlates{{{"ANTA", "antarctica"},
                                                                   {"ARAB", "arabia"},
                                                                   {"AUST", "australia"},
                                                                   {"EURA", "eurasia"},
                                                                   {"INDI", "india"},
                                                                   {"NAZC", "nazca"},
                                                                   {"NOAM", "north-america"},
                                                                   {"NUBI", "nubia"},
                                                                   {"PCFC", "pacific"},
                                                                   {"SOAM", "south-america"},
                                                                   {"SOMA", "somalia"}}};
/// A plate turns evenly, so any year will do as the start of its rotation.
constexpr double kRotationStart = 2000;

std::string_view plate_code(std::string_view name) {
  std::vector<std::string_view> codes;
  for (const auto& [code, word] : kPlates) {
    if (is_word(name, lower_case(code)) || is_word(name, word)) return code;
    codes.push_back(code);
  }
  throw InputError(fmt::format("the plate {} is not one of {}", quote(name), fmt::join(codes, ", ")));
}

}  // namespace

Router::Router(Network& network, const FrameRequest& request, const Velocities& velocities)
    : network_(network), velocities_(velocities), epoch_(request.epoch), target_(frame_named(request.frame)) {
  const std::optional<proj::Frame> target = frames_[target_].known;
  const auto is_target = [&](const std::string& name) { return lower_case(name) == lower_case(request.frame); };
  if (!target && std::ranges::none_of(network.frames, is_target))
    throw InputError(fmt::format("PROJ knows no frame {}; give a name such as ITRF2020, or a code such as EPSG:7842",
                                 quote(request.frame)));
  if (target && !is_same_shape(target->ellipsoid, *network.ellipsoid))
    throw InputError(fmt::format("{} is on another ellipsoid than the network", target->name));
  for (const std::string& name : network.frames) own_frames_.push_back(name.empty() ? target_ : frame_named(name));

  std::vector<Index> plate_frames;
  for (const Index dating : network.station_datings) {
    const Index frame = own_frames_[network.datings[dating].frame];
    if (is_plate_fixed(frame) && std::ranges::count(plate_frames, frame) == 0) plate_frames.push_back(frame);
  }
  if (plate_frames.size() == 1) plate_frame_ = plate_frames.front();
  if (std::isnan(epoch_)) return;
  by_velocity_ = "station velocities to " + format_epoch(epoch_);
  if (request.plate.empty()) return;
  const std::string_view code = plate_code(request.plate);
  rotation_frame_ = target ? frame_named("ITRF2014") : target_;
  rotation_ = {proj::Pipeline(fmt::format("+init=ITRF2014:{} +t_epoch={}", code, kRotationStart)),
               fmt::format("rotation of the plate {} in ITRF2014 to {}", code, format_epoch(epoch_))};
}

Index Router::frame_named(std::string_view name) {
  Frame frame{standard_frame_name(name)};
  const auto number = [&] {
    return static_cast<Index>(std::ranges::find(frames_, frame.name, &Frame::name) - frames_.begin());
  };
  if (number() < size_of(frames_)) return number();
  if (!name.empty()) frame.known = proj::find_frame(frame.name);
  if (frame.known) {
    frame.name = standard_frame_name(frame.known->name);
    if (frame.name != frame.known->name) frame.known = proj::find_frame(frame.name);
  }
  if (number() == size_of(frames_)) frames_.push_back(frame);
  return number();
}

bool Router::target_holds(const Vector3& geographic) const {
  return !frames_[target_].known || frames_[target_].known->area.holds(geographic);
}

Router::Route Router::find_route(Index from, Index to, const Vector3& point) const {
  const auto refusal = [&](std::string_view cause) {
    return Route{.name =
                     fmt::format("{} cannot be transformed to {}: {}", frames_[from].name, frames_[to].name, cause)};
  };
  for (const Frame& frame : {frames_[from], frames_[to]}) {
    if (!frame.known) return refusal(fmt::format("PROJ knows no frame {}", quote(frame.name)));
    if (frame.known->ensemble) {
      return refusal(fmt::format("{} stands for several frames that lie apart; name the realisation, such as {}",
                                 frame.name, frame.name == "ETRS89" ? "ETRF2000" : "the ITRF of its time"));
    }
  }
  const std::optional<proj::Route> route = proj::find_route(frames_[from].name, frames_[to].name, point);
  if (!route)
    return refusal("PROJ has no published operation that it can run here, and its ballpark guess would change nothing");
  return {route->pipeline, route->name, route->pipeline.forward(point, 2000) != route->pipeline.forward(point, 2020)};
}

Vector3 Router::transform(const Vector3& point, Index from, Index to, double epoch) {
  if (from == to) return point;
  auto entry = routes_.find({from, to});
  if (entry == routes_.end()) entry = routes_.emplace(std::pair(from, to), find_route(from, to, point)).first;
  const Route& route = entry->second;
  if (!route.pipeline) throw InputError(route.name);
  if (route.needs_epoch && std::isnan(epoch))
    throw InputError(fmt::format("it has no epoch, and the way from {} to {} changes with time", frames_[from].name,
                                 frames_[to].name));
  const std::optional<Vector3> result = route.pipeline->forward(point, std::isnan(epoch) ? INFINITY : epoch);
  if (!result) throw InputError(fmt::format("the operation {} is not defined there", route.name));
  applied_.push_back(&route.name);
  return *result;
}

bool Router::would_move(const Dating& dating) const {
  if (own_frames_[dating.frame] != target_) return true;
  if (std::isnan(epoch_) || epoch_of(dating) == epoch_) return false;
  return !std::isnan(epoch_of(dating)) || (dating.frame != 0 && !is_plate_fixed(target_));
}

Vector3 Router::move_with_plate(const Vector3& point, Index station, Index frame, double epoch) {
  if (rotation_.pipeline) {
    const Vector3 start = transform(point, frame, rotation_frame_, epoch);
    applied_.push_back(&rotation_.name);
    return transform(rotation_.pipeline->forward(start, kRotationStart + epoch_ - epoch).value(), rotation_frame_,
                     target_, epoch_);
  }
  Index plate = own_frames_[network_.dating_of_station(station).frame];
  if (!is_plate_fixed(plate)) plate = plate_frame_;
  if (plate == kNone) {
    throw InputError(fmt::format("station {} has no velocity to take it from {} to {}; name its plate with --plate",
                                 network_.station_names[station], format_epoch(epoch), format_epoch(epoch_)));
  }
  return transform(transform(point, frame, plate, epoch), plate, target_, epoch_);
}

Vector3 Router::travel(const Vector3& point, Index station, const Dating& dating) {
  const Index frame = own_frames_[dating.frame];
  const double epoch = epoch_of(dating);
  if (std::isnan(epoch_) || epoch == epoch_) return transform(point, frame, target_, epoch);
  if (const auto found = velocities_.find(station); found != velocities_.end() && !std::isnan(epoch)) {
    const Index via = own_frames_[found->second.frame];
    const Vector3 start = transform(point, frame, via, epoch);
    applied_.push_back(&by_velocity_);
    return transform(start + (epoch_ - epoch) * found->second.value, via, target_, epoch_);
  }
  if (is_plate_fixed(frame)) return transform(point, frame, target_, epoch_);
  if (is_plate_fixed(target_)) return transform(point, frame, target_, epoch);
  if (std::isnan(epoch)) throw InputError("it has no epoch from which to move it to " + format_epoch(epoch_));
  return move_with_plate(point, station, frame, epoch);
}

Vector3 Router::carry(const Vector3& point, Index station, const Dating& dating) {
  try {
    return travel(point, station, dating);
  } catch (const InputError&) {
    applied_.clear();
    throw;
  }
}

void Router::count_record() {
  for (auto name = applied_.begin(); name != applied_.end(); ++name) {
    if (std::find(applied_.begin(), name, *name) != name) continue;
    const auto counted = std::ranges::find(counts_, *name, &decltype(counts_)::value_type::first);
    ++(counted != counts_.end() ? *counted : counts_.emplace_back(*name, 0)).second;
  }
  applied_.clear();
}

void Router::note_operations() const {
  for (const auto& [name, records] : counts_) network_.operations.push_back({*name, records});
}

}  // namespace struve
