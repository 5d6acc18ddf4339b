#include <fmt/core.h>

#include <set>

#include "io/results/html_report.hpp"
#include "io/results/station_figures.hpp"

namespace struve {
namespace {

// These keep what is drawn under 20 MB.
constexpr Index kMostStations = 50000;
constexpr Index kSampledStations = 20000;
constexpr Index kMostOfAKind = 10000;
constexpr std::size_t kMostLines = 300000;
constexpr std::size_t kLongestName = 80;
constexpr Index kGridCells = 256;

constexpr Index kIndexCells = 1 << 15;

/// One of the 64 letters from '?' on.
char digit(int value) { return static_cast<char>('?' + (value & 63)); }

/// Whether it stands for itself in a script element, and is one letter there.
bool stands_for_itself(char letter) { return letter >= ' ' && letter <= '~' && letter != '<' && letter != '%'; }

/// In steps of the fourth root of two from 0.1 mm; 0 if there is none.
int error_class(double metres) {
  return metres > 0 ? static_cast<int>(std::clamp(std::round(4 * std::log2(metres / 1e-4)) + 1, 1.0, 63.0)) : 0;
}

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
    for (const Index station : digest.moved) show(station);
    if (is_whole()) {
      choose_all();
    } else {
      choose_sample();
      measure();
    }
  }

  void write(TextBuffer& text) const {
    (text << R"({"placed":)").integer(placed_count_)
        << R"(,"whole":)" << (is_whole() && lines_.size() < kMostLines ? "true" : "false");
    text << R"(,"statuses":{"0":"adjusted")";
    std::set<StationStatus> named{StationStatus::adjusted};
    for (Index station = 0; station < size_of(map_); ++station) {
      const StationStatus status = adjustment_.status(station);
      if (named.insert(status).second) text << fmt::format(R"(,"{}":"{}")", static_cast<int>(status), name_of(status));
    }
    (text << R"(},"stations":)").list(shown_, [&](Index station) { write_station(text, station); });
    for (const auto& [name, lines] :
         {std::pair("lines", &lines_), std::pair("suspects", &suspects_), std::pair("rejected", &rejected_)}) {
      (text << ",\"" << name << "\":").list(*lines, [&](const Line& line) {
        (text.integer(line.first) << ',').integer(line.second);
      });
    }
    if (!is_whole()) write_density(text);
    text << '}';
  }

  /// The list in which the search finds the stations that are not drawn. A line is one station, in about ten bytes: how
  /// many letters its id shares with the one before, its cell in five digits, its status, its error class, and the rest
  /// of its id.
  void write_index(OutputFile& file) const {
    const NameTable& names = network_.station_names;
    file.write_rows(placed_count_ == 0 || size_of(shown_) == names.size() ? 0 : names.size(),
                    [&](TextBuffer& text, Index first, Index last) {
                      for (Index station = first; station < last; ++station) {
                        const std::string_view name = names[station];
                        const std::string_view before = station > 0 ? names[station - 1] : "";
                        const std::size_t most = std::min({name.size(), before.size(), std::size_t{63}});
                        std::size_t shared = 0;
                        while (shared < most && name[shared] == before[shared] && stands_for_itself(name[shared]))
                          ++shared;
                        text << '\n' << digit(static_cast<int>(shared));
                        const Index cell = is_whole() ? 0 : cell_of(station, kIndexCells);
                        for (int shift = 24; shift >= 0; shift -= 6) text << digit(cell >> shift);
                        text << digit(2 * static_cast<int>(adjustment_.status(station)) + (is_placed(station) ? 1 : 0));
                        text << digit(error_class(error_of(station)));
                        for (const char letter : name.substr(shared))
                          stands_for_itself(letter) || (letter & 0x80) != 0
                              ? text << letter
                              : text << fmt::format("%{:02X}", static_cast<int>(letter));
                      }
                    });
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

  [[nodiscard]] double error_of(Index station) const {
    return adjustment_.summary.scale * largest_error(adjustment_.errors(station));
  }

  /// Finds the square that holds all stations.
  void measure() {
    MapPoint high{-INFINITY, -INFINITY};
    for (const MapPoint& point : map_) {
      low_ = {std::min(low_.x, point.x), std::min(low_.y, point.y)};
      high = {std::max(high.x, point.x), std::max(high.y, point.y)};
    }
    side_ = 1.001 * std::max({high.x - low_.x, high.y - low_.y, 1.0F});
  }

  /// In a grid over that square, by rows from the south.
  [[nodiscard]] Index cell_of(Index station, Index cells) const {
    const auto along = [&](double metres) { return static_cast<Index>(metres / side_ * cells); };
    return along(map_[station].y - low_.y) * cells + along(map_[station].x - low_.x);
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

  /// [id, east, north, status, level, major, minor, azimuth, sigma up, shifts north, east and up], in metres and
  /// degrees; null for what it does not have.
  void write_station(TextBuffer& text, Index station) const {
    const StationErrors& errors = adjustment_.errors(station);
    const ErrorEllipse ellipse = errors.ellipse();
    const double scale = (errors.estimated & kHorizontal) != 0 ? adjustment_.summary.scale : NAN;
    const Vector3 shift = shift_of(adjustment_, station);
    (text << '[').json(network_.station_names[station].substr(0, kLongestName)) << ',';
    (text.fixed(map_[station].x, 2) << ',').fixed(map_[station].y, 2) << ',';
    (text.json(name_of(adjustment_.status(station))) << ',').integer(level_of(station));
    for (const double value : {scale * ellipse.major, scale * ellipse.minor, ellipse.azimuth / kDegree,
                               adjustment_.sigma(station, kUp), shift[kNorth], shift[kEast], shift[kUp]}) {
      std::isfinite(value) ? (text << ',').significant(value, 3) : text << ",null";
    }
    text << ']';
  }

  /// For each cell the number of its stations, and the class of their mean error.
  void write_density(TextBuffer& text) const {
    struct Cell {
      Index count = 0;
      Index with_error = 0;
      double errors = 0;
    };
    std::vector<Cell> cells(Count{kGridCells} * kGridCells);
    for (Index station = 0; station < size_of(map_); ++station) {
      if (!is_placed(station)) continue;
      Cell& cell = cells[cell_of(station, kGridCells)];
      const double error = error_of(station);
      cell = {cell.count + 1, cell.with_error + (error > 0 ? 1 : 0), cell.errors + error};
    }
    (text << R"(,"density":{"west":)").fixed(low_.x, 2) << R"(,"south":)";
    (text.fixed(low_.y, 2) << R"(,"side":)").significant(side_, 8);
    (text << R"(,"counts":)").list(cells, [&](const Cell& cell) { text.integer(cell.count); });
    (text << R"(,"errors":)").list(cells, [&](const Cell& cell) {
      text.integer(error_class(cell.errors / std::max(cell.with_error, 1)));
    }) << '}';
  }

  const Adjustment& adjustment_;
  const Network& network_;
  LargeVector<MapPoint> map_;
  LargeVector<Index> slot_;  // of each station in shown_
  Index placed_count_ = 0;
  MapPoint low_{INFINITY, INFINITY};
  double side_ = 1;
  std::vector<Index> shown_;
  std::vector<Line> lines_;
  std::vector<Line> suspects_;
  std::vector<Line> rejected_;
};

}  // namespace

void write_map_data(const Adjustment& adjustment, const Digest& digest, OutputFile& file) {
  const MapWriter writer(adjustment, digest);
  TextBuffer text;
  writer.write(text);
  file.write(text.view());
  writer.write_index(file);
}

}  // namespace struve
