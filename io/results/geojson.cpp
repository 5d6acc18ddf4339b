#include "io/results/digest.hpp"
#include "io/results/results.hpp"
#include "io/results/station_figures.hpp"

namespace struve {
namespace {

/// Longitude and latitude in degrees, or east and north.
using Point = std::array<double, 2>;

bool is_placed(const Adjustment& adjustment, Index station) {
  return station != kNone && (adjustment.known_axes(station) & kHorizontal) == kHorizontal;
}

/// Puts stations where GeoJSON wants them, on WGS 84, if the network says where it lies.
class Places {
 public:
  explicit Places(const Adjustment& adjustment)
      : adjustment_(adjustment), projection_(projection_of(adjustment.network())) {
    constexpr double kWgs84Accuracy = 3;  // metres: it stands for frames that lie so far apart
    const Reference& reference = adjustment.network().reference;
    const std::string& system = reference.frame.empty() ? reference.crs : reference.frame;
    Index station = 0;
    while (station < adjustment.station_count() && !is_placed(adjustment, station)) ++station;
    if (system.empty() || !is_geographic() || station == adjustment.station_count()) return;
    const Point before = at(station);
    route_ = proj::find_route_to_wgs84(system, {before[1] * kDegree, before[0] * kDegree});
    const Point after = at(station);
    const double apart = std::hypot((after[0] - before[0]) * std::cos(before[1] * kDegree), after[1] - before[1]);
    if (!(apart * kDegree * kMeanEarthRadius > kWgs84Accuracy)) route_.reset();
  }

  [[nodiscard]] bool is_geographic() const { return adjustment_.network().ellipsoid || projection_; }

  /// A station's place, moved by metres north and east.
  [[nodiscard]] Point at(Index station, double north = 0, double east = 0) const {
    Vector3 place = adjustment_.position(station);
    if (adjustment_.network().ellipsoid) {
      const LocalFrame frame = adjustment_.estimate().frame(station);
      place = {std::clamp(place[kNorth] + north / frame.meridian_radius, -kPi / 2, kPi / 2),
               place[kEast] + east / (frame.prime_radius * frame.cos_latitude)};
    } else {
      place = place + Vector3{north, east};
      if (!projection_) return {place[kEast], place[kNorth]};
      place = projection_->from_plane(place);
    }
    if (const auto moved = route_ ? route_->pipeline.forward(route_->axes.write(place)) : std::nullopt)
      place = kDegree * *moved;
    return {wrap_angle(place[kEast]) / kDegree, place[kNorth] / kDegree};
  }

  [[nodiscard]] bool has(Index station) const {
    return is_placed(adjustment_, station) && (adjustment_.network().ellipsoid || std::isfinite(at(station)[0]));
  }

 private:
  const Adjustment& adjustment_;
  std::optional<Projection> projection_;
  std::optional<proj::RouteToWgs84> route_;
};

/// The parts of a line, or of a convex ring, on either side of the antimeridian; nothing if it does not cross.
std::vector<std::vector<Point>> cut_at_antimeridian(std::span<const Point> points, bool ring) {
  const auto [west, east] = std::ranges::minmax(points);
  if (east[0] - west[0] <= 180) return {};
  std::vector<std::vector<Point>> parts(2);
  for (std::size_t next = 0; next < points.size(); ++next) {
    const Point& own = points[next];
    const Point& before = points[next > 0 ? next - 1 : 0];
    if ((own[0] < 0) != (before[0] < 0)) {
      const double share = (180 - std::abs(before[0])) / std::max(360 - std::abs(before[0]) - std::abs(own[0]), 1e-300);
      for (const int side : {0, 1})
        parts[side].push_back({side == 0 ? 180.0 : -180.0, before[1] + share * (own[1] - before[1])});
    }
    parts[own[0] < 0 ? 1 : 0].push_back(own);
  }
  for (std::vector<Point>& part : parts) {
    if (ring && part.back() != part.front()) part.push_back(part.front());
  }
  return parts;
}

/// Writes features, each with its geometry, then its properties, then end().
class Features {
 public:
  Features(TextBuffer& text, const Adjustment& adjustment, const Places& places)
      : text_(text), adjustment_(adjustment), places_(places) {}

  void point(const Point& place) {
    begin("", "Point");
    write(place);
    properties();
  }
  void shape(std::span<const Point> points, bool ring) {
    const auto part = [&](std::span<const Point> own) {
      (text_ << (ring ? "[" : "")).list(own, [&](const Point& place) { write(place); }) << (ring ? "]" : "");
    };
    const auto parts = places_.is_geographic() ? cut_at_antimeridian(points, ring) : std::vector<std::vector<Point>>();
    begin(parts.empty() ? "" : "Multi", ring ? "Polygon" : "LineString");
    parts.empty() ? part(points) : static_cast<void>(text_.list(parts, part));
    properties();
  }

  void text(std::string_view name, std::string_view value) { key(name).json(value); }
  void number(std::string_view name, double value, int digits = 6) {
    std::isfinite(value) ? key(name).significant(value, digits) : key(name) << "null";
  }
  void end() { text_ << "}}\n"; }

 private:
  void begin(std::string_view multi, std::string_view type) {
    text_ << R"(,{"type":"Feature","geometry":{"type":")" << multi << type << R"(","coordinates":)";
  }
  void write(const Point& place) {
    const int decimals = places_.is_geographic() ? 11 : 6;
    ((text_ << '[').fixed(place[0], decimals) << ',').fixed(place[1], decimals) << ']';
  }
  void properties() {
    text_ << R"(},"properties":{"converged":)" << (adjustment_.summary.converged ? "true" : "false");
  }
  TextBuffer& key(std::string_view name) { return text_ << ",\"" << name << "\":"; }
  TextBuffer& text_;
  const Adjustment& adjustment_;
  const Places& places_;
};

/// Each feature starts with a comma, so that pieces need not know of each other; the very first one is dropped.
void write_collection(OutputFile& file, Index count, const std::function<void(TextBuffer&, Index)>& feature) {
  file.write(R"({"type":"FeatureCollection","features":[)");
  TextBuffer first;
  Index next = 0;
  while (next < count && first.view().empty()) feature(first, next++);
  if (!first.view().empty()) file.write(first.view().substr(1));
  file.write_rows(count - next, [&](TextBuffer& text, Index begin, Index end) {
    for (Index index = begin; index < end; ++index) feature(text, next + index);
  });
  file.write("]}\n");
}

void write_station_feature(TextBuffer& text, const Adjustment& adjustment, const Places& places, Index station) {
  if (!places.has(station)) return;
  Features out(text, adjustment, places);
  out.point(places.at(station));
  out.text("station", adjustment.network().station_names[station]);
  out.text("status", name_of(adjustment.status(station)));
  out.number("sigma_north", adjustment.sigma(station, kNorth));
  out.number("sigma_east", adjustment.sigma(station, kEast));
  out.number("sigma_up", adjustment.sigma(station, kUp));
  const Vector3 shift = shift_of(adjustment, station);
  out.number("shift_north", shift[kNorth]);
  out.number("shift_east", shift[kEast]);
  out.number("shift_up", shift[kUp]);
  out.end();
}

void write_ellipse(TextBuffer& text, const Adjustment& adjustment, const Places& places, Index station,
                   double magnification) {
  constexpr int kCorners = 24;
  if ((adjustment.errors(station).estimated & kHorizontal) != kHorizontal || !places.has(station)) return;
  const auto [major, minor, azimuth] = adjustment.errors(station).ellipse();
  const double scale = adjustment.summary.scale;
  std::array<Point, kCorners + 1> corners{};
  for (int corner = 0; corner <= kCorners; ++corner) {
    const double turn = -2 * kPi * (corner % kCorners) / kCorners;  // anticlockwise, as RFC 7946 asks
    const double along = magnification * scale * major * std::cos(turn);
    const double across = magnification * scale * minor * std::sin(turn);
    corners[corner] = places.at(station, along * std::cos(azimuth) - across * std::sin(azimuth),
                                along * std::sin(azimuth) + across * std::cos(azimuth));
  }
  Features out(text, adjustment, places);
  out.shape(corners, true);
  out.text("station", adjustment.network().station_names[station]);
  out.number("major", scale * major);
  out.number("minor", scale * minor);
  out.number("azimuth", azimuth / kDegree);
  out.number("magnification", magnification);
  out.end();
}

void write_observation_feature(TextBuffer& text, const Adjustment& adjustment, const Places& places, Index index) {
  const Network& network = adjustment.network();
  const Observation& own = network.observations[index];
  if (!places.has(own.from) || !places.has(own.to)) return;
  const ObservationQuality& quality = adjustment.quality(index);
  const double real = adjustment.options().design ? NAN : 1;
  Features out(text, adjustment, places);
  out.shape(std::array{places.at(own.from), places.at(own.to)}, false);
  out.number("observation", index + 1, 10);
  out.text("type", model_of(own.kind).name);
  out.text("from", network.station_names[own.from]);
  out.text("to", network.station_names[own.to]);
  out.text("status", name_of(adjustment.observation_status(index)));
  out.number("residual", real * quality.residual / residual_unit(own));
  out.number("redundancy", quality.redundancy);
  out.number("standardized", real * quality.standardized);
  out.end();
}

}  // namespace

void add_geojson(const Adjustment& adjustment, const std::filesystem::path& directory, OutputFiles& files) {
  constexpr double kMagnification = 1000;
  const Index stations = adjustment.station_count();
  const Places places(adjustment);
  write_collection(files.create(directory / "stations.geojson"), stations,
                   [&](TextBuffer& text, Index station) { write_station_feature(text, adjustment, places, station); });
  write_collection(files.create(directory / "ellipses.geojson"), stations, [&](TextBuffer& text, Index station) {
    write_ellipse(text, adjustment, places, station, kMagnification);
  });
  write_collection(files.create(directory / "observations.geojson"), adjustment.observation_count(),
                   [&](TextBuffer& text, Index index) { write_observation_feature(text, adjustment, places, index); });
}

}  // namespace struve
