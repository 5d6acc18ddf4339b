#pragma once

#include <set>

#include "io/formats/read_network.hpp"
#include "io/formats/unread.hpp"
#include "io/text/numbers.hpp"
#include "io/text/text_reader.hpp"
#include "io/text/words.hpp"
#include "solver/network/network_builder.hpp"

namespace struve {

/// What the readers of one network share. A format keeps its own state across files in `state`.
class Reading {
 public:
  explicit Reading(const ReadOptions& given) : options(given), angles(given.angles) {}

  void set_line(std::uint32_t line) {
    builder.set_line(line);
    numbers.set_line(line);
  }
  /// The next line of a text, which becomes the current place.
  std::optional<std::string_view> next_line(TextReader& text) {
    set_line(++lines_read);
    const auto line = text.read_line();
    if (!line) set_line(--lines_read);
    return line;
  }
  /// Declares a station that is used without a declaration, unless one turns up later.
  Index implied_station(std::string_view name) {
    const Index station = builder.station(name);
    builder.network().stations[station].declared = true;
    return station;
  }

  /// Reads a file that the current one names, as a source of its own, and comes back. What `read` throws is a fault.
  void read_named(const Input& input, const std::function<void(TextReader&)>& read);
  /// Goes back to a place in an earlier file, to add observations there.
  void return_to(Place place);

  /// A date or decimal year, as a decimal year. NaN for an empty text, and for one that is neither, which is reported.
  double time(std::string_view text, std::string_view what);

  /// The matrix that a reader hands to NetworkBuilder::correlate, its correlations, and their factor.
  static constexpr int kDenseCopies = 3;
  /// Call it before making a correlated group, with the number of dense matrices that this takes. Throws a
  /// ResourceError if they and the stored group would outgrow the memory.
  void expect_group(Count members, int dense_copies);

  /// The one `State` of this reading. When it is first asked for, its `finish(reading)` is put off to the end.
  template <class State>
  State& state() {
    static constexpr char kKey = 0;
    std::shared_ptr<void>& own = states_[&kKey];
    if (!own) {
      own = std::make_shared<State>();
      builder.defer([this, finishing = static_cast<State*>(own.get())] { finishing->finish(*this); });
    }
    return *static_cast<State*>(own.get());
  }

  const ReadOptions& options;
  NetworkBuilder builder;
  Unread unread{builder};
  std::optional<AngleUnit> angles;  ///< for a file that does not give its own

  // Of the current file.
  NumberReader numbers;
  std::uint32_t lines_read = 0;

 private:
  std::map<const void*, std::shared_ptr<void>> states_;
  std::map<std::string, double, std::less<>> times_;
};

/// An input format. To add one, write its two functions and list it in read_network.cpp.
struct Format {
  std::string_view name;
  /// From the start of the file.
  bool (*recognise)(std::string_view head);
  /// Collects faults in the builder and goes on where it can; throws InputError where it cannot.
  void (*read)(TextReader& text, Reading& reading);
  /// If not null, runs on all files before any is read, for settings that may stand anywhere.
  void (*preview)(TextReader& text, Reading& reading) = nullptr;
};

extern const Format kSnetFormat;
extern const Format kGamaLocalFormat;
extern const Format kGamaG3Format;
extern const Format kDnaFormat;
extern const Format kDynamlFormat;
extern const Format kGeoidFormat;
extern const Format kMatrixMarketFormat;
extern const Format kSnapFormat;
extern const Format kSnapPartFormat;  ///< has no name, and only says to give the job instead
extern const Format kBluebookAFormat;
extern const Format kBluebookBFormat;
extern const Format kBluebookGFormat;
extern const Format kStationTableFormat;
extern const Format kObservationTableFormat;
extern const Format kParameterTableFormat;

/// For the start of a file that no format recognises: the table format that ReadOptions::columns makes of it, or null.
/// Throws an InputError with the columns seen and needed, if it looks like a table that cannot be read.
const Format* table_without_header(std::string_view head, const ReadOptions& options);

/// The symmetric matrix whose upper band is given row by row, with `band` entries right of the diagonal. Each row and
/// column is multiplied by its unit. Throws InputError if the count is wrong.
SquareMatrix from_upper_band(std::span<const double> values, std::span<const double> units, Index band);

/// Two approximate positions of one mark agree this well, in metres; two marks are further apart.
inline constexpr double kSameMark = 1;
/// Of two nearby positions in the network's terms, along the given axes.
double metres_apart(const Network& network, const Vector3& first, const Vector3& second, Axes axes);

/// Throws InputError unless it is between 0 and 1.
double checked_confidence(double confidence);

/// The ellipsoid of that name. Throws InputError.
Ellipsoid ellipsoid_named(std::string_view name);

/// From two compass letters, such as "ne" for x north and y east. Throws InputError.
PlaneAxes parse_plane_axes(std::string_view letters);

}  // namespace struve
