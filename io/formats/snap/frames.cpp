#include "io/formats/snap/frames.hpp"

#include <fmt/core.h>

#include "io/formats/snap/dates.hpp"

namespace struve::snap {

Index declare_parameter(NetworkBuilder& builder, std::string_view name, const Parameter& declaration) {
  if (declaration.fixed && declaration.given == 0) return kNone;
  const Index parameter = builder.parameter(name, declaration.kind);
  builder.declare(parameter, declaration);
  return parameter;
}

bool Frames::Frame::has_rates() const {
  return std::ranges::any_of(std::span(values).subspan(kRates), [](double rate) { return rate != 0; });
}

bool Frames::have_rates() const {
  return std::ranges::any_of(frames_, [](const auto& entry) { return entry.second.has_rates(); });
}

/// False if the numbers are left out, as in `calculate scale rotation`.
bool Frames::read_values(Frame& frame, Words& words, int first, int count, bool calculate) {
  const std::string_view next = words.peek();
  const bool has_values = NumberReader::is_number(next.substr(0, next.find('?')));
  if (!has_values && !calculate) throw InputError("a part of a reference frame needs its values, or `calculate`");
  for (int index = first; index < first + count; ++index) {
    bool& calculated = frame.calculated.at(index);
    calculated = calculated || calculate;
    if (has_values) frame.values.at(index) = words.marked_number("value", calculated);
    if (calculated && index >= kRates) refuse_unsupported("calculating the rates of a reference frame");
  }
  return has_values;
}

void Frames::read(Words& words) {
  struct Part {
    std::string_view name;
    int first;
    int count;
  };
  static constexpr auto kParts = std::to_array<Part>({{"translation", 0, 3},
                                                      {"scale", kScale, 1},
                                                      {"rotation", kRotations, 3},
                                                      {"translation_rate", kRates, 3},
                                                      {"scale_rate", kRates + kScale, 1},
                                                      {"rotation_rate", kRates + kRotations, 3},
                                                      {"iers_tsr", 0, kRates},
                                                      {"iers_etsr", 0, 2 * kRates}});
  Frame& frame = frames_[capitals(words.take("frame's code"))];
  frame.place = reading_.builder.place();
  bool calculate = false;
  bool by_iers = false;
  std::array<bool, 2 * kRates> given{};
  while (!words.at_end()) {
    const std::string word = lower_case(words.take("part"));
    if (word == "epoch" || word == "iers_etsr") frame.epoch = parse_date(words.take("epoch"));
    if (const auto* part = std::ranges::find(kParts, word, &Part::name); part != kParts.end()) {
      if (read_values(frame, words, part->first, part->count, calculate))
        std::fill_n(given.begin() + part->first, part->count, true);
      by_iers = by_iers || word.starts_with("iers");
    } else if (word == "calculate") {
      calculate = true;
    } else if (word == "topocentric" || word == "geocentric") {
      frame.topocentric = word == "topocentric";
    } else if (word == "origin" && is_one_of(words.peek(), "zero 0 topocentre default")) {
      frame.about_geocentre = is_one_of(words.take("origin"), "zero 0");
    } else if (word != "epoch") {
      throw InputError(fmt::format("{} is no part of a reference frame, as scale or rotation is", quote(word)));
    }
  }
  if (by_iers && frame.topocentric) throw InputError("a frame in the form of the IERS cannot be topocentric");
  // The IERS has mm, ppb and mas, and turns the points instead of the axes.
  for (int index = 0; index < 2 * kRates && by_iers; ++index) {
    if (given.at(index)) frame.values.at(index) *= index % kRates >= kRotations ? -1e-3 : 1e-3;
  }
}

void Frames::read_topocentre(Words& words) {
  topocentre_ = {words.number("latitude") * kDegree, words.number("longitude") * kDegree};
  if (std::abs((*topocentre_)[0]) > kPi / 2 || std::abs((*topocentre_)[1]) > 2 * kPi)
    throw InputError("the topocentre is out of range");
}

/// Unless the job gives it, where the mean of the stations' normals points.
const std::array<double, 2>& Frames::topocentre() {
  if (!topocentre_) {
    Vector3 up{};
    for (const Index station : stations_.all()) up = up + stations_.normal(station);
    topocentre_ = {std::atan2(up[2], std::hypot(up[0], up[1])), std::atan2(up[1], up[0])};
  }
  return *topocentre_;
}

Index Frames::declare(std::string_view code, const Frame& frame, bool of_positions) {
  // With free shifts SNAP turns and scales about the topocentre. That only changes the shifts, unless there are rates.
  const auto calculated = std::span(frame.calculated);
  if (of_positions && frame.has_rates() && !frame.about_geocentre &&
      std::ranges::all_of(calculated.first(kScale), std::identity()) &&
      std::ranges::any_of(calculated.subspan(kScale), std::identity())) {
    refuse_unsupported("a calculated frame with rates, and without `origin zero`,");
  }
  NetworkBuilder& builder = reading_.builder;
  const auto parameter = [&](int index, std::string_view name, ParameterKind kind) {
    return declare_parameter(builder, fmt::format("{}:{}", code, name),
                             {kind, frame.values.at(index) * (is_angular(kind) ? kArcSecond : 1), !calculated[index]});
  };
  Transformation own{.scale = parameter(kScale, "scale", ParameterKind::scale_error)};
  for (int given = 0; given < 3; ++given) {
    const int axis = frame.topocentric && given != kUp ? 1 - given : given;  // SNAP has east first
    const std::string name = frame.topocentric ? kAxisNames.at(axis) : std::string(1, "xyz"[axis]);
    own.rotations.at(axis) = parameter(kRotations + given, "rotation-" + name, ParameterKind::rotation);
    if (of_positions) own.shifts.at(axis) = parameter(given, "shift-" + name, ParameterKind::constant);
  }
  if (own == Transformation{}) return kNone;
  if (frame.topocentric) own.topocentre = topocentre();
  const Index number = builder.transformation(fmt::format("{}:{}", code, of_positions ? "positions" : "vectors"));
  builder.declare(number, own);
  return number;
}

/// (t′ + s′x − r′ × x) Δt, which is so small that the observed x will do.
Vector3 Frames::drift(const Frame& frame, const Sighting& sighting) {
  if (std::isnan(sighting.date)) throw InputError("the observation needs a date, since its reference frame has rates");
  const auto rates = [&](int first) {
    const Vector3 own{frame.values.at(kRates + first), frame.values.at(kRates + first + 1),
                      frame.values.at(kRates + first + 2)};
    if (!frame.topocentric) return own;
    const auto [latitude, longitude] = topocentre();
    return stations_.system()->ellipsoid().frame_at({latitude, longitude, 0}).to_geocentric({own[1], own[0], own[2]});
  };
  Vector3 yearly =
      1e-6 * frame.values[kRates + kScale] * sighting.value - kArcSecond * cross(rates(kRotations), sighting.value);
  if (sighting.type == Type::gx) yearly = yearly + rates(0);
  return (sighting.date - frame.epoch) * yearly;
}

Vector3 Frames::attach(const Sighting& sighting, std::string_view code, Detail& detail) {
  const auto found = frames_.find(code);
  if (found == frames_.end()) return sighting.value;
  Frame& frame = found->second;
  std::optional<Index>& transformation = frame.transformations.at(sighting.type == Type::gx ? 1 : 0);
  if (!transformation) transformation = declare(code, frame, sighting.type == Type::gx);
  detail.transformation = *transformation;
  return frame.has_rates() ? sighting.value - drift(frame, sighting) : sighting.value;
}

void Frames::report_idle() {
  for (const auto& [code, frame] : frames_) {
    if (frame.transformations[0] || frame.transformations[1]) continue;
    reading_.builder.set_place(frame.place);
    reading_.unread.note("a reference frame that no observation has", code);
  }
}

}  // namespace struve::snap
