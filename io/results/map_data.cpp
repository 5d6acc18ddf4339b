#include "io/results/html_report.hpp"

namespace struve {
namespace {

// These keep the page under 20 MB.
constexpr Index kMostStations = 50000;
constexpr Index kSampledStations = 20000;
constexpr Index kMostOfAKind = 10000;
constexpr std::size_t kMostLines = 300000;
constexpr std::size_t kLongestName = 80;
constexpr Index kGridCells = 256;

class MapWriter {
 public:
  MapWriter(const Adjustment& adjustment, const Digest& digest)
      : adjustment_(adjustment),
        network_(adjustment.network()),
        map_(map_of(adjustment.estimate())),
        slot_(map_.size(), kNone) {
    for (Index station = 0; station < size_of(map_); ++station) placed_count_ += is_placed(station) ? 1 : 0;
    for (const Index index : digest.suspects) add_line(suspects_, index);
    for (const Rejection& rejection : adjustment.rejections()) {
      if (size_of(rejected_) < kMostOfAKind) add_line(rejected_, rejection.observation);
    }
    for (const Index index : digest.worst)
      network_.for_stations(network_.observations[index], [&](Index station) { show(station); });
    for (const Index station : digest.weakest) show(station);
    if (is_whole()) {
      choose_all();
    } else {
      choose_sample();
    }
  }

  void write(TextBuffer& text) const {
    (text << R"({"placed":)").integer(placed_count_)
        << R"(,"whole":)" << (is_whole() && lines_.size() < kMostLines ? "true" : "false");
    (text << R"(,"stations":)").list(shown_, [&](Index station) { write_station(text, station); });
    for (const auto& [name, lines] :
         {std::pair("lines", &lines_), std::pair("suspects", &suspects_), std::pair("rejected", &rejected_)}) {
      (text << ",\"" << name << "\":").list(*lines, [&](const Line& line) {
        (text.integer(line.first) << ',').integer(line.second);
      });
    }
    if (!is_whole()) write_density(text);
    text << '}';
  }

 private:
  using Line = std::pair<Index, Index>;

  [[nodiscard]] bool is_whole() const { return placed_count_ <= kMostStations; }
  [[nodiscard]] bool is_placed(Index station) const {
    return (adjustment_.estimate().known[station] & kHorizontal) == kHorizontal;
  }
  [[nodiscard]] Index level_of(Index station) const {
    const auto& view = adjustment_.blocks;
    return view && view->block_of_station[station] != kNone ? view->blocks[view->block_of_station[station]].level : 1;
  }

  Index show(Index station) {
    if (station == kNone || !is_placed(station)) return kNone;
    if (slot_[station] == kNone) {
      slot_[station] = size_of(shown_);
      shown_.push_back(station);
    }
    return slot_[station];
  }

  /// An observation of one station is a line of no length.
  void add_line(std::vector<Line>& lines, Index index) {
    const Observation& own = network_.observations[index];
    for (const Index end : {own.to == kNone ? own.from : own.to, network_.detail(own).backsight}) {
      if (end != kNone && show(own.from) != kNone && show(end) != kNone)
        lines.emplace_back(std::minmax(slot_[own.from], slot_[end]));
    }
  }

  void choose_all() {
    for (Index station = 0; station < size_of(map_); ++station) show(station);
    for (Index index = 0; index < size_of(network_.observations); ++index) {
      if (adjustment_.uses(index)) add_line(lines_, index);
    }
    sort_distinct(lines_);
    lines_.resize(std::min(lines_.size(), kMostLines));
  }

  void choose_sample() {
    std::vector<Index> unusual;
    std::vector<Index> junctions;
    const Index stride = divide_up(size_of(map_), kSampledStations);
    for (Index station = 0; station < size_of(map_); ++station) {
      if (station % stride == 0) show(station);
      if ((adjustment_.errors(station).estimated & kHorizontal) == 0) unusual.push_back(station);
      if (level_of(station) > 1) junctions.push_back(station);
    }
    for (const std::vector<Index>& kind : {unusual, junctions}) {
      for (Index next = 0; next < size_of(kind); next += divide_up(size_of(kind), kMostOfAKind)) show(kind[next]);
    }
  }

  /// [id, east, north, status, level, major, minor, azimuth, sigma up], in metres and degrees; null for no error.
  void write_station(TextBuffer& text, Index station) const {
    const StationErrors& errors = adjustment_.errors(station);
    const ErrorEllipse ellipse = errors.ellipse();
    const double scale = (errors.estimated & kHorizontal) != 0 ? adjustment_.summary.scale : NAN;
    (text << '[').json(network_.station_names[station].substr(0, kLongestName)) << ',';
    (text.fixed(map_[station].x, 2) << ',').fixed(map_[station].y, 2) << ',';
    (text.json(name_of(adjustment_.status(station))) << ',').integer(level_of(station));
    for (const double value :
         {scale * ellipse.major, scale * ellipse.minor, ellipse.azimuth / kDegree, adjustment_.sigma(station, kUp)}) {
      std::isfinite(value) ? (text << ',').significant(value, 3) : text << ",null";
    }
    text << ']';
  }

  /// The number of stations in each cell of a square grid over all of them, by rows from the south.
  void write_density(TextBuffer& text) const {
    MapPoint low{INFINITY, INFINITY};
    MapPoint high{-INFINITY, -INFINITY};
    for (const MapPoint& point : map_) {
      low = {std::min(low.x, point.x), std::min(low.y, point.y)};
      high = {std::max(high.x, point.x), std::max(high.y, point.y)};
    }
    const double cell = 1.001 * std::max({high.x - low.x, high.y - low.y, 1.0F}) / kGridCells;
    std::vector<Index> counts(Count{kGridCells} * kGridCells);
    for (Index station = 0; station < size_of(map_); ++station) {
      if (is_placed(station))
        ++counts[static_cast<Count>((map_[station].y - low.y) / cell) * kGridCells +
                 static_cast<Count>((map_[station].x - low.x) / cell)];
    }
    (text << R"(,"density":{"west":)").fixed(low.x, 2) << R"(,"south":)";
    (text.fixed(low.y, 2) << R"(,"cell":)").significant(cell, 8);
    (text << R"(,"counts":)").list(counts, [&](Index count) { text.integer(count); }) << '}';
  }

  const Adjustment& adjustment_;
  const Network& network_;
  LargeVector<MapPoint> map_;
  LargeVector<Index> slot_;  // of each station in shown_
  Index placed_count_ = 0;
  std::vector<Index> shown_;
  std::vector<Line> lines_;
  std::vector<Line> suspects_;
  std::vector<Line> rejected_;
};

}  // namespace

void write_map_data(const Adjustment& adjustment, const Digest& digest, TextBuffer& text) {
  MapWriter(adjustment, digest).write(text);
}

}  // namespace struve
