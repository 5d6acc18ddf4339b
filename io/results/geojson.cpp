#include "io/results/digest.hpp"
#include "io/results/results.hpp"

namespace struve {
namespace {

/// Writes features, each opened by begin() and its geometry's points, then properties(), then end().
class Features {
 public:
  Features(TextBuffer& text, const Adjustment& adjustment) : text_(text), adjustment_(adjustment) {}

  void begin(std::string_view type) {
    text_ << R"(,{"type":"Feature","geometry":{"type":")" << type << R"(","coordinates":)";
  }
  /// A station's place, moved by metres north and east.
  void point(Index station, double north = 0, double east = 0) {
    const Vector3& position = adjustment_.position(station);
    text_ << '[';
    if (adjustment_.network().ellipsoid) {
      const LocalFrame& frame = adjustment_.estimate().frame(station);
      text_.fixed((position[kEast] + east / (frame.prime_radius * frame.cos_latitude)) / kDegree, 11) << ',';
      text_.fixed((position[kNorth] + north / frame.meridian_radius) / kDegree, 11) << ']';
    } else {
      text_.fixed(position[kEast] + east, 6) << ',';
      text_.fixed(position[kNorth] + north, 6) << ']';
    }
  }
  void properties() {
    text_ << R"(},"properties":{"converged":)" << (adjustment_.summary.converged ? "true" : "false");
  }
  void text(std::string_view name, std::string_view value) { key(name).json(value); }
  void number(std::string_view name, double value, int digits = 6) {
    std::isfinite(value) ? key(name).significant(value, digits) : key(name) << "null";
  }
  void end() { text_ << "}}\n"; }

 private:
  TextBuffer& key(std::string_view name) { return text_ << ",\"" << name << "\":"; }
  TextBuffer& text_;
  const Adjustment& adjustment_;
};

bool is_placed(const Adjustment& adjustment, Index station) {
  return station != kNone && (adjustment.known_axes(station) & kHorizontal) == kHorizontal;
}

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

void write_station(TextBuffer& text, const Adjustment& adjustment, Index station) {
  if (!is_placed(adjustment, station)) return;
  Features out(text, adjustment);
  out.begin("Point");
  out.point(station);
  out.properties();
  out.text("station", adjustment.network().station_names[station]);
  out.text("status", name_of(adjustment.status(station)));
  out.number("sigma_north", adjustment.sigma(station, kNorth));
  out.number("sigma_east", adjustment.sigma(station, kEast));
  out.number("sigma_up", adjustment.sigma(station, kUp));
  out.end();
}

void write_ellipse(TextBuffer& text, const Adjustment& adjustment, Index station, double magnification) {
  constexpr int kCorners = 24;
  if ((adjustment.errors(station).estimated & kHorizontal) != kHorizontal) return;
  const auto [major, minor, azimuth] = adjustment.errors(station).ellipse();
  const double scale = adjustment.summary.scale;
  Features out(text, adjustment);
  out.begin("Polygon");
  for (int corner = 0; corner <= kCorners; ++corner) {
    const double turn = -2 * kPi * (corner % kCorners) / kCorners;  // anticlockwise, as RFC 7946 asks
    const double along = magnification * scale * major * std::cos(turn);
    const double across = magnification * scale * minor * std::sin(turn);
    text << (corner == 0 ? "[[" : ",");
    out.point(station, along * std::cos(azimuth) - across * std::sin(azimuth),
              along * std::sin(azimuth) + across * std::cos(azimuth));
  }
  text << "]]";
  out.properties();
  out.text("station", adjustment.network().station_names[station]);
  out.number("major", scale * major);
  out.number("minor", scale * minor);
  out.number("azimuth", azimuth / kDegree);
  out.number("magnification", magnification);
  out.end();
}

void write_observation(TextBuffer& text, const Adjustment& adjustment, Index index) {
  const Network& network = adjustment.network();
  const Observation& own = network.observations[index];
  if (!is_placed(adjustment, own.from) || !is_placed(adjustment, own.to)) return;
  const ObservationQuality& quality = adjustment.quality(index);
  const double real = adjustment.options().design ? NAN : 1;
  Features out(text, adjustment);
  out.begin("LineString");
  for (const Index station : {own.from, own.to}) {
    text << (station == own.from ? '[' : ',');
    out.point(station);
  }
  text << ']';
  out.properties();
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
  write_collection(files.create(directory / "stations.geojson"), stations,
                   [&](TextBuffer& text, Index station) { write_station(text, adjustment, station); });
  write_collection(files.create(directory / "ellipses.geojson"), stations,
                   [&](TextBuffer& text, Index station) { write_ellipse(text, adjustment, station, kMagnification); });
  write_collection(files.create(directory / "observations.geojson"), adjustment.observation_count(),
                   [&](TextBuffer& text, Index index) { write_observation(text, adjustment, index); });
}

}  // namespace struve
