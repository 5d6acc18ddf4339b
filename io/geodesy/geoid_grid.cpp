#include "io/geodesy/geoid_grid.hpp"

#include <fmt/core.h>

#include <bit>
#include <filesystem>
#include <fstream>
#include <sstream>
#include <tuple>

#include "io/geodesy/proj.hpp"
#include "io/text/stored_path.hpp"
#include "io/text/words.hpp"
#include "struve/errors.hpp"

namespace struve {
namespace {

/// The bytes of an input in any order, through a small cache: a world grid is larger than many a memory budget.
class Bytes {
 public:
  explicit Bytes(const Input& input) : name_(input.name) {
    if (input.contents) {
      stream_ = std::make_unique<std::istringstream>(*input.contents);
    } else {
      stream_ = std::make_unique<std::ifstream>(stored_path(input), std::ios::binary);
    }
    size_ = stream_->seekg(0, std::ios::end).tellg();
  }

  [[nodiscard]] Count size() const { return size_; }

  std::string text(Count offset, Count length) {
    std::string result;
    for (Count next = offset; next < std::min(offset + length, size_); ++next) result += *at(next, 1);
    return result;
  }

  /// The offset is a multiple of the size, so the number lies in one page.
  template <class Number>
  Number number(Count offset) {
    std::array<char, sizeof(Number)> bytes{};
    std::copy_n(at(offset, sizeof(Number)), sizeof(Number), bytes.begin());
    if (order != std::endian::native) std::ranges::reverse(bytes);
    return std::bit_cast<Number>(bytes);
  }

  std::endian order = std::endian::big;

 private:
  static constexpr Count kPageBytes = 4096;
  struct Page {
    Count number = -1;
    std::string bytes;
  };

  const char* at(Count offset, Count length) {
    if (offset + length > size_) throw InputError("the grid is cut off");
    const Count number = offset / kPageBytes;
    Page& page = pages_[number % std::ssize(pages_)];
    if (page.number != number) {
      page = {number, std::string(std::min(kPageBytes, size_ - number * kPageBytes), '\0')};
      if (!stream_->seekg(number * kPageBytes).read(page.bytes.data(), std::ssize(page.bytes)))
        throw ResourceError(name_ + ": cannot be read");
    }
    return page.bytes.data() + offset % kPageBytes;
  }

  std::string name_;
  std::unique_ptr<std::istream> stream_;
  Count size_ = 0;
  std::vector<Page> pages_ = std::vector<Page>(1021);
};

/// Nodes in rows from the south. Angles are radians.
struct Lattice {
  double south = 0;
  double first_longitude = 0;
  double latitude_step = 0;
  double longitude_step = 0;  ///< negative if the rows run westwards
  Count rows = 0;
  Count columns = 0;
  Count offset = 0;  ///< of the first node in the file

  [[nodiscard]] bool is_plausible() const {
    const auto is_step = [](double step) { return step > 1e-10 && step < kPi; };
    return std::abs(south) < 100 * kDegree && std::abs(first_longitude) < 3 * kPi && is_step(latitude_step) &&
           is_step(std::abs(longitude_step)) && rows > 1 && columns > 1;
  }

  /// `node(index)` gives N, ξ and η; NaN at a gap.
  template <class Node>
  [[nodiscard]] std::optional<Geoid> interpolate(const Vector3& geographic, const Node& node) const {
    constexpr double kEdge = 1e-7;  // of a cell: a station on the border is inside, however it was rounded
    const double whole_turn = 2 * kPi / std::abs(longitude_step);
    const bool closes = std::abs(whole_turn - static_cast<double>(columns)) < 1e-3;
    const Count last_column = closes ? columns : columns - 1;
    const double row = (geographic[kNorth] - south) / latitude_step;
    double column = (geographic[kEast] - first_longitude) / longitude_step;
    column -= whole_turn * std::floor((column + kEdge) / whole_turn);
    if (!(row > -kEdge && row < static_cast<double>(rows - 1) + kEdge &&
          column < static_cast<double>(last_column) + kEdge))
      return std::nullopt;
    const Count low = std::min(static_cast<Count>(row), rows - 2);
    const Count left = std::min(static_cast<Count>(column), last_column - 1);
    Vector3 sum{};
    for (const Count own_row : {low, low + 1}) {
      for (const Count own_column : {left, left + 1}) {
        const double weight = (1 - std::abs(row - static_cast<double>(own_row))) *
                              (1 - std::abs(column - static_cast<double>(own_column)));
        if (weight > 1e-12) sum = sum + weight * node(own_row * columns + own_column % columns);
      }
    }
    return std::isfinite(norm(sum)) ? std::optional(Geoid{sum[0], sum[1], sum[2]}) : std::nullopt;
  }
};

/// No geoid is this far from an ellipsoid, in metres; grids mark their gaps with −999 and the like.
constexpr double kBeyondAnyGeoid = 900;

class GtxGrid final : public GeoidGrid {
 public:
  /// The format has no signature, but no text begins with these numbers.
  static std::optional<Lattice> header(Bytes& bytes) {
    constexpr Count kHeaderBytes = 40;
    if (bytes.size() < kHeaderBytes) return std::nullopt;
    const auto angle = [&](Count offset) { return bytes.number<double>(offset) * kDegree; };
    const Lattice lattice{
        angle(0),    angle(8), angle(16), angle(24), bytes.number<std::int32_t>(32), bytes.number<std::int32_t>(36),
        kHeaderBytes};
    const bool fits_the_earth =
        static_cast<double>(lattice.rows) * lattice.latitude_step < 2 * kPi && lattice.rows < (1 << 24);
    return lattice.is_plausible() && fits_the_earth ? std::optional(lattice) : std::nullopt;
  }

  explicit GtxGrid(Bytes bytes) : bytes_(std::move(bytes)), lattice_(*header(bytes_)) {
    const Count needed = lattice_.offset + 4 * lattice_.rows * lattice_.columns;
    if (bytes_.size() != needed)
      throw InputError(fmt::format("a GTX grid of {} by {} nodes has {} bytes, and this has {}", lattice_.rows,
                                   lattice_.columns, needed, bytes_.size()));
  }

 private:
  std::optional<Geoid> interpolate(const Vector3& geographic) override {
    constexpr float kGap = -88.8888F;
    return lattice_.interpolate(geographic, [&](Count node) {
      const auto height = bytes_.number<float>(lattice_.offset + 4 * node);
      return Vector3{height == kGap || std::abs(height) > kBeyondAnyGeoid ? NAN : height};
    });
  }
  [[nodiscard]] std::optional<std::array<double, 2>> slope_steps() const override {
    return std::array{lattice_.latitude_step, lattice_.longitude_step};
  }

  Bytes bytes_;
  Lattice lattice_;
};

/// DynAdjust's geoid in the container of NTv2: records of 16 bytes, with longitudes that count west.
class Ntv2Grid final : public GeoidGrid {
 public:
  Ntv2Grid(Bytes bytes, const std::string& name, std::vector<std::string>& warnings) : bytes_(std::move(bytes)) {
    if (integer(0) != kHeaderRecords) bytes_.order = std::endian::little;
    if (integer(0) != kHeaderRecords || integer(1) != kHeaderRecords || integer(2) < 1)
      throw InputError("the header of the NTv2 grid is damaged");
    if (word(3) != "SECONDS" && word(3) != "RADIANS")
      throw InputError(fmt::format("the grid's unit {} is not SECONDS", quote(word(3))));
    const double unit = word(3) == "SECONDS" ? kArcSecond : 1;
    const std::string systems = fmt::format("from {} to {}", quote(word(5)), quote(word(6)));
    if (!word(6).starts_with("AHD")) {
      if (real(7) != real(9) && real(9) != 0)
        throw InputError(fmt::format("this NTv2 grid shifts positions {}, and is no geoid", systems));
      warnings.push_back(fmt::format(
          "{} leads {}; its values are taken as geoid heights and deflections, not as shifts", name, systems));
    }
    for (Count record = kHeaderRecords; size_of(lattices_) < integer(2);) {
      lattices_.push_back(subgrid(record, unit));
      record += kHeaderRecords + integer(record + 10);
      if (record * kRecordBytes > bytes_.size()) throw InputError("the grid is cut off");
    }
    std::ranges::stable_sort(lattices_, {}, &Lattice::latitude_step);
  }

 private:
  static constexpr Count kRecordBytes = 16;
  static constexpr Count kHeaderRecords = 11;

  Count integer(Count record) { return bytes_.number<std::int32_t>(record * kRecordBytes + 8); }
  double real(Count record) { return bytes_.number<double>(record * kRecordBytes + 8); }
  std::string word(Count record) {
    const std::string padded = bytes_.text(record * kRecordBytes + 8, 8);
    return std::string(trim(padded.substr(0, padded.find('\0'))));
  }

  Lattice subgrid(Count record, double unit) {
    const auto nodes = [&](Count first, Count step) {
      const double cells = (real(record + first + 1) - real(record + first)) / real(record + step);
      return cells > 0 && cells < INT32_MAX ? std::llround(cells) + 1 : 0;
    };
    const Lattice lattice{unit * real(record + 4),
                          -unit * real(record + 6),
                          unit * real(record + 8),
                          -unit * real(record + 9),
                          nodes(4, 8),
                          nodes(6, 9),
                          (record + kHeaderRecords) * kRecordBytes};
    if (!lattice.is_plausible() || lattice.rows * lattice.columns != integer(record + 10))
      throw InputError(fmt::format("the limits of subgrid {} do not fit its number of nodes", quote(word(record))));
    return lattice;
  }

  std::optional<Geoid> interpolate(const Vector3& geographic) override {
    for (const Lattice& lattice : lattices_) {
      const auto geoid = lattice.interpolate(geographic, [&](Count node) {
        const auto value = [&](Count field) {
          return bytes_.number<float>(lattice.offset + kRecordBytes * node + 4 * field);
        };
        return Vector3{std::abs(value(0)) > kBeyondAnyGeoid ? NAN : value(0), value(1) * kArcSecond,
                       value(2) * kArcSecond};
      });
      if (geoid) return geoid;
    }
    return std::nullopt;
  }
  [[nodiscard]] std::optional<std::array<double, 2>> slope_steps() const override { return std::nullopt; }

  Bytes bytes_;
  std::vector<Lattice> lattices_;  // the finest first
};

class TiffGrid final : public GeoidGrid {
 public:
  explicit TiffGrid(const Input& input)
      : path_(path_for_proj(input)), pipeline_(fmt::format(R"(+proj=vgridshift +grids="{}" +multiplier=1)", path_)) {
    const proj::GridNodes nodes = proj::grid_nodes(path_);
    lattice_ = {nodes.south, nodes.west, nodes.latitude_step, nodes.longitude_step, nodes.rows, nodes.columns};
    if (!(lattice_.latitude_step > 0 && lattice_.longitude_step > 0))
      throw InputError("PROJ finds no grid of latitudes and longitudes in it");
  }

 private:
  static std::string path_for_proj(const Input& input) {
    std::string path = std::filesystem::absolute(input.name);
    if (input.contents || input.copy || path.find_first_of(",\"") != std::string::npos)
      throw InputError("PROJ reads a GeoTIFF only from a file whose path has no comma or quote");
    return path;
  }

  [[nodiscard]] double height_at(double latitude, double longitude) const {
    const auto point = pipeline_.forward({wrap_angle(longitude), latitude, 0});
    return point && std::abs((*point)[kUp]) < kBeyondAnyGeoid ? (*point)[kUp] : NAN;
  }

  /// PROJ does not tell of a gap, but fills it in each cell from that cell's other nodes. So the cells that meet at a
  /// node agree there only if it has a value.
  bool is_gap(Count node) {
    static constexpr double kBeside = 1e-7;  // of a cell
    constexpr double kSame = 5e-4;           // metres; the value that PROJ makes up is then about as good
    Count& remembered = sound_nodes_[node % std::ssize(sound_nodes_)];
    if (remembered == node) return false;
    const auto [row, column] = std::div(node, lattice_.columns);
    const auto beside = [](Count line, double side, Count lines) {
      return std::clamp(static_cast<double>(line) + side, kBeside, static_cast<double>(lines - 1) - kBeside);
    };
    std::optional<double> first;
    for (const double north : {-kBeside, kBeside}) {
      for (const double east : {-kBeside, kBeside}) {
        const double height =
            height_at(lattice_.south + beside(row, north, lattice_.rows) * lattice_.latitude_step,
                      lattice_.first_longitude + beside(column, east, lattice_.columns) * lattice_.longitude_step);
        first = first.value_or(height);
        if (!(std::abs(height - *first) < kSame)) return true;
      }
    }
    remembered = node;
    return false;
  }

  std::optional<Geoid> interpolate(const Vector3& geographic) override {
    const double height = height_at(geographic[kNorth], geographic[kEast]);
    if (std::isnan(height)) return std::nullopt;
    // A file may hold further grids, so the value is PROJ's, and the first grid's nodes serve only to find gaps.
    bool at_gap = false;
    std::ignore = lattice_.interpolate(geographic, [&](Count node) {
      at_gap = at_gap || is_gap(node);
      return Vector3{};
    });
    return at_gap ? std::nullopt : std::optional(Geoid{height});
  }
  [[nodiscard]] std::optional<std::array<double, 2>> slope_steps() const override {
    return std::array{lattice_.latitude_step, lattice_.longitude_step};
  }

  std::string path_;
  proj::Pipeline pipeline_;
  Lattice lattice_;
  std::vector<Count> sound_nodes_ = std::vector<Count>(1021, -1);  // the last that were found to have a value
};

bool is_ntv2(Bytes& bytes) { return bytes.text(0, 8) == "NUM_OREC" && bytes.text(16, 8) == "NUM_SREC"; }

bool is_tiff(Bytes& bytes) {
  using namespace std::string_view_literals;
  const std::string start = bytes.text(0, 4);
  return start == "II*\0"sv || start == "MM\0*"sv || start == "II+\0"sv || start == "MM\0+"sv;
}

}  // namespace

bool GeoidGrid::recognise(const Input& input) {
  Bytes bytes(input.contents ? Input::text(input.name, input.contents->substr(0, 64)) : input);
  return is_ntv2(bytes) || is_tiff(bytes) || GtxGrid::header(bytes);
}

std::unique_ptr<GeoidGrid> GeoidGrid::open(const Input& input, std::vector<std::string>& warnings) {
  Bytes bytes(input);
  if (is_ntv2(bytes)) return std::make_unique<Ntv2Grid>(std::move(bytes), input.name, warnings);
  if (is_tiff(bytes)) return std::make_unique<TiffGrid>(input);
  if (GtxGrid::header(bytes)) return std::make_unique<GtxGrid>(std::move(bytes));
  throw InputError("it is not a GTX, GeoTIFF or NTv2 grid");
}

std::optional<Geoid> GeoidGrid::at(const Vector3& geographic, const Ellipsoid& ellipsoid) {
  std::optional<Geoid> geoid = interpolate(geographic);
  const auto steps = slope_steps();
  if (!geoid || !steps) return geoid;
  // Per radian; at the grid's edge, over the half of the cell that is there.
  const auto slope = [&](int axis) {
    double rise = 0;
    double run = 0;
    for (const double side : {-0.5, 0.5}) {
      Vector3 beside = geographic;
      beside[axis] += side * (*steps)[axis];
      const std::optional<Geoid> there = interpolate(beside);
      if (!there) continue;
      rise += 2 * side * (there->height - geoid->height);
      run += (*steps)[axis] / 2;
    }
    return run > 0 ? rise / run : 0;
  };
  const LocalFrame frame = ellipsoid.frame_at(geographic);
  geoid->xi = -slope(kNorth) / frame.meridian_radius;
  geoid->eta = frame.cos_latitude > 1e-9 ? -slope(kEast) / (frame.prime_radius * frame.cos_latitude) : 0;
  return geoid;
}

}  // namespace struve
