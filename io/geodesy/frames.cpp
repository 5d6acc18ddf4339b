#include "io/geodesy/frames.hpp"

#include <fmt/format.h>

#include <set>

#include "io/geodesy/epoch.hpp"
#include "io/geodesy/router.hpp"
#include "io/text/words.hpp"
#include "solver/network/model.hpp"
#include "solver/network/rough_places.hpp"
#include "solver/network/same_epoch.hpp"
#include "struve/errors.hpp"

namespace struve {
namespace {

bool is_held(const Station& station) { return (station.fixed | station.datum) != 0; }
bool is_placed(const Station& station) { return (station.known & kHorizontal) == kHorizontal; }

/// The frames and epochs of the records that have them: positions, vectors and given coordinates.
struct Census {
  explicit Census(const Network& network) {
    std::vector<bool> seen(network.frames.size());
    const auto count = [&](const Dating& dating, bool epoch_matters) {
      if (dating.frame != 0 && !seen[dating.frame]) {
        seen[dating.frame] = true;
        const std::string name = standard_frame_name(network.frames[dating.frame]);
        if (std::ranges::find(frames, name) == frames.end()) frames.push_back(name);
      }
      if (!epoch_matters) return;
      lacks_epoch = lacks_epoch || std::isnan(epoch_of(dating));
      first_epoch = std::fmin(first_epoch, epoch_of(dating));
      last_epoch = std::fmax(last_epoch, epoch_of(dating));
    };
    for (Index station = 0; station < size_of(network.stations); ++station)
      count(network.dating_of_station(station),
            is_held(network.stations[station]) && is_placed(network.stations[station]));
    for (Index index = 0; index < size_of(network.observations); ++index) {
      const Observation own = network.observations[index];
      // The a priori positions of normal equations are ignored as observations, and still refer to a frame.
      if (is_cartesian(own.kind) && (!own.ignored || (own.to == kNone && !network.contributions.empty())))
        count(network.dating_of(index), true);
    }
  }

  std::vector<std::string> frames;
  double first_epoch = NAN;
  double last_epoch = NAN;
  bool lacks_epoch = false;
};

class FrameChange {
 public:
  FrameChange(Network& network, const FrameRequest& request, const Velocities& velocities)
      : network_(network), request_(request), router_(network, request, velocities), places_(rough_places(network)) {}

  /// Returns whether the frame is fixed to a plate, so that epochs no longer matter.
  bool run() {
    for (Index index = 0; index < size_of(network_.observations);) index += carry_observation(index);
    for (Index station = 0; station < size_of(network_.stations); ++station) carry_station(station);
    check_area();
    warn();
    router_.note_operations();
    relabel();
    return router_.is_target_plate_fixed();
  }

 private:
  /// Returns how many observations belong together there.
  Index carry_observation(Index index) {
    const Network& network = network_;
    const Observation own = network.observations[index];
    const bool is_coordinate =
        own.kind == Kind::latitude || own.kind == Kind::longitude || own.kind == Kind::ellipsoidal_height;
    if (!is_cartesian(own.kind) && !is_coordinate) return 1;
    const Dating dating = network.dating_of(index);
    const bool whole = starts_vector(network, index);
    if (dating.frame == 0 && !own.ignored && !is_coordinate) unnamed_sources_.insert(network.place_of(index).source);
    try {
      if (whole) {
        carry_vector(index, own, dating);
      } else if (!own.ignored && router_.would_move(dating)) {
        if (!is_coordinate)
          throw InputError("a lone component cannot be transformed; give the whole vector or position");
        ++single_coordinates_;
      }
    } catch (const InputError& error) {
      if (!own.ignored || (own.to == kNone && !network.contributions.empty()))
        throw InputError(fmt::format("{}: {}", network.describe(network.place_of(index)), error.what()));
    }
    return whole ? 3 : 1;
  }

  void carry_vector(Index first, const Observation& own, const Dating& dating) {
    Vector3 values{};
    for (int axis = 0; axis < 3; ++axis) values[axis] = std::as_const(network_).observations[first + axis].value;
    if (std::isnan(norm(values)) || !router_.would_move(dating)) return;
    if (own.to == kNone) {
      values = router_.carry(values, own.from, dating);
    } else {
      const Vector3 start = places_[own.from];
      values = router_.carry(start + values, own.to, dating) - router_.carry(start, own.from, dating);
    }
    router_.count_record();
    for (int axis = 0; axis < 3; ++axis) network_.observations[first + axis].value = values[axis];
  }

  void carry_station(Index index) {
    Station& station = network_.stations[index];
    const Dating dating = network_.dating_of_station(index);
    if (!is_placed(station)) return;
    if (dating.frame == 0 && station.fixed != 0) unnamed_stations_.push_back(index);
    if (!router_.would_move(dating)) return;
    try {
      Vector3 moved =
          network_.ellipsoid->geographic(router_.carry(network_.ellipsoid->geocentric(station.given), index, dating));
      // A height above the geoid belongs to no frame.
      if (station.orthometric || !has_axis(station.known, kUp)) moved[kUp] = station.given[kUp];
      station.given = moved;
      router_.count_record();
    } catch (const InputError& error) {
      if (is_held(station))
        throw InputError(fmt::format("station {}: {}", network_.station_names[index], error.what()));
      if (left_stations_.empty()) cause_ = error.what();
      left_stations_.push_back(index);
    }
  }

  /// PROJ would take a point in Switzerland into an Australian frame without a word.
  void check_area() {
    std::vector<Index> outside;
    Index placed = 0;
    for (Index station = 0; station < size_of(network_.stations); ++station) {
      if (places_[station] == network_.ellipsoid->geocentric({})) continue;  // nothing tells where it is
      ++placed;
      if (!router_.target_holds(network_.ellipsoid->geographic(places_[station]))) outside.push_back(station);
    }
    if (outside.empty()) return;
    const std::string text =
        fmt::format("{} outside the area for which {} is defined: {}",
                    counted(size_of(outside), "station") + (outside.size() == 1 ? " lies" : " lie"),
                    router_.target_name(), list_names(network_.station_names, outside));
    if (size_of(outside) == placed) throw InputError(text);
    network_.warnings.push_back(text);
  }

  void warn() {
    std::vector<std::string>& warnings = network_.warnings;
    const std::string& target = router_.target_name();
    if (!unnamed_sources_.empty() && !request_.frame.empty()) {
      NameTable names;
      std::vector<Index> all;
      for (const Index source : unnamed_sources_) all.push_back(names.insert(network_.describe(Place{source})));
      warnings.push_back(fmt::format("positions or vectors name no frame, and are taken to be in {}: {}", target,
                                     list_names(names, all)));
    }
    if (!unnamed_stations_.empty() && !request_.frame.empty())
      warnings.push_back(fmt::format("fixed coordinates name no frame, and are taken to be in {}: {}", target,
                                     list_names(network_.station_names, unnamed_stations_)));
    if (single_coordinates_ > 0)
      warnings.push_back(
          fmt::format("{} of a single latitude, longitude or ellipsoidal height stayed in their own frame and epoch",
                      counted(single_coordinates_, "observation")));
    if (!left_stations_.empty())
      warnings.push_back(fmt::format("the approximate coordinates of {} stay as given, and shifts count from there: {}",
                                     counted(size_of(left_stations_), "station"), cause_));
  }

  /// The records keep their dates, and their epochs unless one was asked for.
  void relabel() {
    const auto relabelled = [&](Dating& dating) {
      dating = {0, std::isnan(request_.epoch) ? dating.epoch : request_.epoch, dating.date};
    };
    std::for_each(network_.datings.begin() + 1, network_.datings.end(), relabelled);
    for (Source& source : network_.sources) relabelled(source.dating);
    network_.reference.frame = router_.target_name();
    network_.reference.epoch = request_.epoch;
  }

  Network& network_;
  const FrameRequest& request_;
  Router router_;
  LargeVector<Vector3> places_;
  std::set<Index> unnamed_sources_;
  std::vector<Index> unnamed_stations_;
  std::vector<Index> left_stations_;
  std::string cause_;
  Count single_coordinates_ = 0;
};

void settle_epoch(Network& network, const Census& census) {
  if (census.last_epoch - census.first_epoch > kSameEpoch) {
    network.warnings.push_back(
        fmt::format("the records have epochs from {} to {}, and nothing is moved in time; --epoch brings them together",
                    format_epoch(census.first_epoch), format_epoch(census.last_epoch)));
  } else if (!census.lacks_epoch) {
    network.reference.epoch = (census.first_epoch + census.last_epoch) / 2;
  }
}

}  // namespace

std::string standard_frame_name(std::string_view name) {
  std::string upper(trim(name));
  for (char& letter : upper) letter = static_cast<char>(std::toupper(static_cast<unsigned char>(letter)));
  if (upper == "WGS84") return "WGS 84";
  for (const std::string_view prefix : {"ITRF", "ITR", "IGS", "IGB", "IGC", "SLRF"}) {
    if (!upper.starts_with(prefix)) continue;
    const std::string_view digits = trim(std::string_view(upper).substr(prefix.size()));
    if ((digits.size() != 2 && digits.size() != 4) || !std::ranges::all_of(digits, is_digit)) continue;
    if (digits.size() == 2) return fmt::format("ITRF{}{}", digits[0] >= '8' ? "" : "20", digits);
    return fmt::format("ITRF{}", digits.starts_with("19") ? digits.substr(2) : digits);
  }
  return std::string(trim(name));
}

void change_frame(Network& network, const FrameRequest& request, const Velocities& velocities) {
  if (!network.ellipsoid)
    throw InputError("a frame or an epoch needs a network on an ellipsoid, and this one is on the plane");
  FrameRequest complete = request;
  if (request.frame.empty()) {
    const Census census(network);
    if (census.frames.size() > 1)
      throw InputError(
          fmt::format("the records are in the frames {}, so --epoch needs --frame", fmt::join(census.frames, ", ")));
    if (!census.frames.empty()) complete.frame = census.frames.front();
  }
  const bool plate_fixed = FrameChange(network, complete, velocities).run();
  if (std::isnan(request.epoch) && !plate_fixed) settle_epoch(network, Census(network));
}

void settle_reference(Network& network) {
  const auto is_dated = [](const Source& source) {
    return source.dating.frame != 0 || !std::isnan(epoch_of(source.dating));
  };
  if (network.datings.size() == 1 && std::ranges::none_of(network.sources, is_dated)) return;
  const Census census(network);
  if (census.frames.size() == 1) network.reference.frame = census.frames.front();
  if (census.frames.size() > 1) {
    network.warnings.push_back(
        fmt::format("the records name the reference frames {}; nothing is transformed unless --frame names one for all",
                    fmt::join(census.frames, ", ")));
  }
  settle_epoch(network, census);
}

}  // namespace struve
