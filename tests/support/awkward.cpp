// The plan of an awkward network: a rigid body grown station by station, a datum, and things that hang on the body.

#include "tests/support/awkward.hpp"

#include <algorithm>

#include "tests/support/awkward_survey.hpp"

namespace struve::test {
namespace {

enum class Technique : std::uint8_t { horizontal, spatial, vectors, levelling };
constexpr std::array kTechniques{"horizontal", "spatial", "vectors", "levelling"};

/// From `free` on, the body floats.
enum class Tie : std::uint8_t { two_fixed, azimuth, one_axis, positions, free, marked, pivot, none };
constexpr std::array kTies{"two-fixed", "fixed-with-azimuth", "fixed-in-one-axis",    "positions",
                           "free",      "marked-datum",       "free-about-one-fixed", "no-datum"};

/// Stations that are rigid among themselves.
struct Body {
  std::vector<Index> stations;
  bool in_core = true;
  bool oriented = false;  ///< it cannot turn, so azimuths and vectors may place its stations
};

class Plan : AwkwardSurvey {
 public:
  using AwkwardSurvey::AwkwardSurvey;

  AwkwardNetwork draw() {
    const bool has_hinge = chance(0.2);
    const bool has_island = chance(0.15);
    choose_setting(has_hinge || has_island);
    body_ = {.oriented = !floats()};
    grow(body_, {}, extent_, 4 + random.below(4));
    tie_down();
    for (int extra = random.below(6); extra > 0; --extra) observe_extra();
    if (has_island) add_island();
    if (chance(0.15)) add_levelling_line();
    if (chance(0.1)) add_lone_position();
    if (technique_ == Technique::levelling) return finish();
    if (has_hinge) add_hinge();
    if (chance(0.2)) add_short_tie();
    if (chance(0.25) && scaled_ && !drawn.held_by_curvature) add_weak_cut();
    if (chance(0.05) && drawn.exact && !on_ellipsoid_) add_collinear_rays();
    if (chance(0.08) && scaled_) add_linkage();
    while (chance(0.25)) add_stray();
    return finish();
  }

 private:
  [[nodiscard]] bool floats() const { return tie_ >= Tie::free; }
  [[nodiscard]] bool has_heights() const { return technique_ != Technique::horizontal; }

  void choose_setting(bool has_loose_parts) {
    using enum Technique;
    technique_ = one_of<Technique>({horizontal, horizontal, horizontal, spatial, spatial, spatial, vectors, levelling});
    tie_ = chance(0.25) ? Tie::two_fixed : chance(0.1) ? Tie::free : static_cast<Tie>(random.below(size_of(kTies)));
    if (technique_ == levelling && !floats() && tie_ != Tie::positions) tie_ = Tie::two_fixed;
    on_ellipsoid_ = chance(0.5);
    scaled_ = technique_ != horizontal || (tie_ != Tie::two_fixed && !floats()) || chance(0.8);
    spatial_sights = technique_ == spatial && chance(0.5);
    drawn.free = tie_ == Tie::free || tie_ == Tie::pivot || (!floats() && chance(0.15));
    drawn.held_by_curvature = on_ellipsoid_ && technique_ != levelling && (floats() || has_loose_parts);
    extent_ = drawn.held_by_curvature ? between(100, 1000) : between(30, on_ellipsoid_ ? 2e5 : 2e4);
    choose_surface(on_ellipsoid_, extent_, technique_ == levelling ? kVertical : kAllAxes);
    note(kTechniques.at(static_cast<std::size_t>(technique_)));
    note(kTies.at(static_cast<std::size_t>(tie_)));
    if (!scaled_) note("angles-only");
    if (drawn.free && !floats()) note("free-all-the-same");
  }

  Vector3 towards(double length) {
    const double azimuth = 2 * kPi * random.uniform();
    return {length * std::cos(azimuth), length * std::sin(azimuth), std::min(0.1 * length, 100.0) * random.normal()};
  }

  Index other_than(Index station, const std::vector<Index>& stations) {
    Index other = station;
    while (other == station) other = one_of(stations);
    return other;
  }

  /// What hangs on a fixed station alone would be a part of its own, whose turning `--free` may fill.
  Index anchor() {
    Index chosen = one_of(body_.stations);
    while (drawn.free && station(chosen).fixed != 0) chosen = one_of(body_.stations);
    return chosen;
  }

  void observe_length(Index from, Index to, const Detail& detail = {}) {
    const bool reduced_otherwise = on_ellipsoid_ && chance(0.3);
    const Kind kind = reduced_otherwise ? one_of<Kind>({Kind::chord, Kind::arc, Kind::sea_level_arc}) : Kind::distance;
    observe(kind, from, to, detail);
  }

  /// As an angle, or as two directions.
  void observe_angle(Index at, Index backsight, Index to) {
    if (chance(0.3)) return observe(Kind::angle, at, to, {.backsight = backsight});
    if (chance(0.3)) begin_series(at);
    observe(Kind::direction, at, backsight);
    observe(Kind::direction, at, to);
  }

  Detail set_up() { return chance(0.5) ? Detail{} : Detail{.instrument_height = 1.5, .target_height = 1.75}; }

  void observe_height_step(Index from, Index to) {
    if (!has_heights()) return;
    if (technique_ == Technique::levelling || chance(0.4)) return observe(Kind::height_difference, from, to);
    observe(chance(0.7) ? Kind::zenith : Kind::vertical_angle, from, to, set_up());
  }

  /// Determines a station from two others, with no redundancy.
  void attach(Index added, Index first, Index second, bool oriented) {
    if (technique_ == Technique::levelling) return observe_height_step(first, added);
    if (oriented && (technique_ == Technique::vectors || (has_heights() && chance(0.2)))) {
      observe_vector(first, added);
      return end_session(0.8);
    }
    const int method = random.below(!scaled_ ? 2 : oriented ? 5 : 4);
    if (method <= 2) observe_angle(first, second, added);
    if (method == 0) observe_angle(second, first, added);
    if (method == 1) observe_angle(added, first, second);
    if (method == 3) observe_length(added, second);
    if (method == 4) observe(Kind::azimuth, first, added);
    if (method >= 2 && has_heights() && chance(0.5)) {
      observe(Kind::slope_distance, first, added, set_up());
    } else if (method >= 2) {
      observe_length(first, added);
    }
    observe_height_step(first, added);
    end_session(0.15);
    if (method != 3 && tie_ == Tie::two_fixed && oriented && chance(0.1)) {
      station(added).known = kVertical;
      note("no-coordinates");
    }
  }

  /// A place that is well off the line through two stations, and near no other.
  Vector3 place_beside(Index first, Index second, const Body& body) {
    const Vector3 base = place(second) - place(first);
    const double length = std::hypot(base[kNorth], base[kEast]);
    for (double room = 0.3 * length;; room *= 0.9) {
      const Vector3 step = towards(length * between(0.6, 1.2));
      const auto is_clear = [&](Index other) { return norm(place(first) + step - place(other)) > room; };
      if (std::abs(cross(base, step)[kUp]) > 0.3 * square(length) && std::ranges::all_of(body.stations, is_clear))
        return place(first) + step;
    }
  }

  /// From the body's one station, or from a new one at `origin`.
  void grow(Body& body, const Vector3& origin, double size, Index count) {
    std::vector<Index>& stations = body.stations;
    if (stations.empty()) stations.push_back(add_station(origin, body.in_core));
    stations.push_back(add_station(place(stations[0]) + towards(size), body.in_core));
    if (technique_ == Technique::vectors && body.in_core) {
      observe_vector(stations[0], stations[1]);
      body.oriented = true;
    } else {
      if (scaled_ && technique_ != Technique::levelling) observe_length(stations[0], stations[1]);
      observe_height_step(stations[0], stations[1]);
    }
    end_session(0.5);
    while (size_of(stations) < count) {
      const Index first = one_of(stations);
      const Index second = other_than(first, stations);
      stations.push_back(add_station(place_beside(first, second, body), body.in_core));
      attach(stations.back(), first, second, body.oriented);
    }
  }

  void observe_position(Index at) {
    if (technique_ == Technique::levelling) return observe(Kind::height, at);
    if (has_heights() && chance(0.7)) return observe_vector(at);
    const bool astronomic = chance(0.3);
    observe(!on_ellipsoid_ ? Kind::x : astronomic ? Kind::astronomic_latitude : Kind::latitude, at);
    observe(!on_ellipsoid_ ? Kind::y : astronomic ? Kind::astronomic_longitude : Kind::longitude, at);
    if (has_heights()) observe(on_ellipsoid_ && chance(0.5) ? Kind::ellipsoidal_height : Kind::height, at);
  }

  void mark_as_datum(const Body& body) {
    for (Index member = 0; member < size_of(body.stations); ++member) {
      Station& own = station(body.stations[member]);
      if (member < 2 || chance(0.5)) own.datum = own.known;
    }
  }

  void tie_down() {
    const Index first = body_.stations[0];
    const Index second = body_.stations[1];
    if (tie_ <= Tie::one_axis || tie_ == Tie::pivot) station(first).fixed = station(first).known;
    if (tie_ == Tie::two_fixed) station(second).fixed = station(second).known;
    if (tie_ == Tie::azimuth) observe(Kind::azimuth, second, first);
    if (tie_ == Tie::one_axis) station(second).fixed = axis_bit(random.below(2));
    if (tie_ == Tie::marked) mark_as_datum(body_);
    if (tie_ != Tie::positions) return;
    observe_position(first);
    observe_position(second);
    end_session(0.7);
  }

  /// An observation of any kind within the body. It adds redundancy, or takes a motion from a floating body.
  void observe_extra() {
    const Index from = one_of(body_.stations);
    const Index to = other_than(from, body_.stations);
    const Index method = technique_ == Technique::levelling ? 8 : random.below(has_heights() ? 10 : 6);
    const bool shared = chance(0.4);
    if (method <= 1 && !shared) observe_length(from, to);
    if (method == 0 && shared) observe_length(from, to, {.scale = parameter(ParameterKind::scale)});
    if (method == 1 && shared) observe_length(from, to, {.constant = parameter(ParameterKind::constant)});
    if (method == 2) observe(Kind::direction, from, to);
    if (method == 3) observe_round(from);
    if (method == 4) {
      const Kind kind = one_of<Kind>({Kind::azimuth, Kind::astronomic_azimuth, Kind::grid_bearing});
      observe(on_ellipsoid_ ? kind : Kind::azimuth, from, to,
              {.orientation = shared ? parameter(ParameterKind::orientation) : kNone,
               .central_meridian = on_ellipsoid_ && kind == Kind::grid_bearing ? drawn.truth[0][kEast] : 0});
    }
    if (method == 5) observe_position(from);
    if (method == 6) {
      observe(on_ellipsoid_ && chance(0.4) ? Kind::level_distance : Kind::slope_distance, from, to,
              {.scale = shared ? parameter(ParameterKind::scale) : kNone});
    }
    if (method == 7) observe_vector(from, to);
    if (method == 8) observe_height_step(from, to);
    if (method == 9)
      observe(Kind::zenith, from, to, {.refraction = shared ? parameter(ParameterKind::refraction) : kNone});
    if (method != 5 && method != 7 && chance(0.05)) ignore_latest();
    if (chance(0.5)) end_session(0.3);
  }

  void observe_round(Index at) {
    begin_series(at);
    for (const Index target : body_.stations) {
      if (target != at) observe(Kind::direction, at, target);
    }
  }

  /// It may share a scale factor with the body.
  void add_island() {
    note("island");
    Body island;
    grow(island, towards(3 * extent_), 0.5 * extent_, 3);
    const bool horizontal = technique_ != Technique::levelling;
    if (horizontal && scaled_ && chance(0.4))
      observe_length(island.stations[1], island.stations[2], {.scale = parameter(ParameterKind::scale)});
    if (chance(0.3)) mark_as_datum(island);
  }

  /// Its bench marks have heights only. It may close, or end in the open.
  void add_levelling_line() {
    note("bench-marks");
    Index previous = one_of(body_.stations);
    for (int marks = 1 + random.below(3); marks > 0; --marks) {
      const Index mark = add_station(place(previous) + towards(0.3 * extent_), true);
      station(mark).known = kVertical;
      observe(Kind::height_difference, std::exchange(previous, mark), mark);
    }
    if (chance(0.7)) observe(Kind::height_difference, previous, one_of(body_.stations));
  }

  void add_lone_position() {
    note("lone-position");
    end_session(0);
    observe_position(add_station(towards(2 * extent_), true));
    end_session(0.5);
  }

  /// A triangle that turns about one station of the body.
  void add_hinge() {
    note("hinge");
    Body hinge{.stations = {anchor()}, .in_core = false};
    grow(hinge, {}, between(0.1, 1) * extent_, 3);
    if (chance(0.5)) observe(Kind::angle, hinge.stations[2], hinge.stations[0], {.backsight = hinge.stations[1]});
  }

  /// A reference mark, which may start further off than it is from its station.
  void add_short_tie() {
    note("short-tie");
    const Index at = anchor();
    const Index backsight = other_than(at, body_.stations);
    const double length = between(0.5, 10);
    const Index mark = add_station(place(at) + towards(length), false);
    if (chance(0.7)) limit_start(mark, 0.2);
    observe_angle(at, backsight, mark);
    if (scaled_) observe_length(at, mark);
    if (!scaled_ || chance(0.3)) observe_angle(backsight, at, mark);
    observe_height_step(at, mark);
  }

  /// Two distances or two rays that cross at a small angle. The offset from the base is at least what keeps the last
  /// bit of a coordinate from changing the errors; with errors in the observations, the circles sometimes miss.
  void add_weak_cut() {
    note("weak-cut");
    const Index first = anchor();
    const Index second = other_than(first, body_.stations);
    const Vector3 base = place(second) - place(first);
    const double length = norm(base);
    const double offset = between(drawn.exact ? 0.006 : 0.1, 0.4) * std::sqrt(length);
    const double along = chance(0.7) ? between(0.2, 0.8) : between(1.3, 2);
    const Vector3 across{-base[kEast] / length, base[kNorth] / length, 0};
    const Index added = add_station(place(first) + along * base + offset * across, false);
    if (chance(0.7)) limit_start(added, 0.4 * offset);
    if (chance(0.3)) return observe_rays(first, second, added);
    observe_length(first, added);
    observe_length(second, added);
  }

  void observe_rays(Index first, Index second, Index to) {
    observe_angle(first, second, to);
    observe_angle(second, first, to);
  }

  /// A station that seems determined at the start, and is free along a line at the end.
  void add_collinear_rays() {
    note("collinear");
    const Index first = anchor();
    const Index second = other_than(first, body_.stations);
    observe_rays(first, second, add_station(place(first) + between(0.3, 0.7) * (place(second) - place(first)), false));
  }

  /// Three bars between two stations of the body: each joint has two observations, and yet they move.
  void add_linkage() {
    note("linkage");
    const Index first = anchor();
    const Index last = other_than(first, body_.stations);
    const Index one = add_station(place(first) + towards(0.7 * extent_), false);
    const Index other = add_station(place(last) + towards(0.7 * extent_), false);
    for (const auto& [from, to] : {std::pair(first, one), {one, other}, {other, last}}) observe_length(from, to);
  }

  /// A station with whatever observations: too few, too many, or twice the same.
  void add_stray() {
    note("stray");
    const Index added = add_station(place(one_of(body_.stations)) + towards(between(0.3, 1) * extent_), false);
    for (int count = 1 + random.below(3); count > 0; --count) {
      const Index other = anchor();
      const Index method = random.below(!scaled_ ? 2 : has_heights() ? 5 : 3);
      if (method == 0) observe(Kind::direction, other, added);
      if (method == 1) observe_angle(added, other, other_than(other, body_.stations));
      if (method == 2) observe_length(other, added);
      if (method == 3) observe(Kind::slope_distance, other, added);
      if (method == 4) observe_height_step(other, added);
    }
    end_session(0.15);
  }

  Technique technique_{};
  Tie tie_{};
  bool on_ellipsoid_ = false;
  bool scaled_ = true;  // lengths place stations; if not, only angles do
  double extent_ = 0;
  Body body_;
};

}  // namespace

AwkwardNetwork draw_awkward_network(std::uint64_t seed) { return Plan(seed).draw(); }

}  // namespace struve::test
