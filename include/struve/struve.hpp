#pragma once

// Builds or reads a geodetic network, adjusts it, and asks for errors. Lengths are metres and angles decimal degrees;
// the sigma and the residual of an angle are seconds. What does not apply is NaN. Failures throw: see errors.hpp.

#include <array>
#include <limits>
#include <optional>
#include <string_view>

#include "struve/sparse_solver.hpp"

namespace struve {

inline constexpr double kMissing = std::numeric_limits<double>::quiet_NaN();

/// North and east on the plane; latitude and longitude on an ellipsoid.
struct Coordinates {
  double north = kMissing;
  double east = kMissing;
  double up = kMissing;
};

struct Pointing {
  std::string target;
  double direction = 0;
  double sigma = 1;
};

struct Settings {
  Resources resources;
  bool free = false;  ///< fills a datum defect by least change of all stations
  std::optional<bool> a_priori;
  std::optional<double> tolerance;
  bool reject_outliers = false;
  bool variance_components = false;
  bool design = false;
  bool verify = false;
  int blocks = 0;

  // As the options of `struve adjust` with these names; docs/frames.md and docs/geoid-and-grid.md explain them.
  std::string frame;
  std::string epoch;  ///< a date such as "2024-07-01", or a year such as "2024.5"
  std::string plate;
  std::string discontinuities;      ///< a path
  std::vector<std::string> geoids;  ///< paths
  std::string crs;
  bool unconstrain = false;

  /// Any options of `struve adjust`, as its words: {"--gnss-scale=4", "--pair", "A,B"}. With --out, adjust() also
  /// writes the results.
  std::vector<std::string> options;
  /// Hears each warning as it arises, so also those of an adjustment that then fails.
  std::function<void(std::string_view)> on_warning;
};

/// A column of a table, in the units of its CSV file. A blank cell is NaN or empty.
struct TableColumn {
  enum class Type : std::uint8_t { number, integer, text };  ///< a column of integers has no blank

  std::string name;
  Type type = Type::number;
  std::vector<double> numbers;    ///< unless it is text
  std::string letters;            ///< the texts in UTF-8, one after another
  std::vector<std::size_t> ends;  ///< of each text in `letters`

  [[nodiscard]] std::size_t size() const { return type == Type::text ? ends.size() : numbers.size(); }
  [[nodiscard]] std::string_view text(std::size_t row) const {
    const std::size_t start = row == 0 ? 0 : ends[row - 1];
    return std::string_view(letters).substr(start, ends[row] - start);
  }
};

struct Fit {
  std::int64_t stations = 0;
  std::int64_t observations = 0;
  std::int64_t unknowns = 0;
  std::int64_t defect = 0;
  std::int64_t redundancy = 0;
  double vpv = 0;
  double sigma0 = kMissing;
  int iterations = 0;
  bool sound = false;  ///< converged, wholly determined, and every numerical check passed
  std::vector<std::string> warnings;
  std::vector<std::string> faults;  ///< why the network is not wholly solved; empty if it is
};

struct StationResult {
  std::string id;
  std::string status;
  Coordinates position;
  Coordinates sigma;  ///< regional errors, in metres
  Coordinates local;
  double ellipse_major = kMissing;
  double ellipse_minor = kMissing;
  double ellipse_azimuth = kMissing;
  Coordinates shift;  ///< from the given coordinates, in metres
  Coordinates grid;   ///< in the projection, and `up` above the geoid
  double horizontal_95 = kMissing;
  double vertical_95 = kMissing;
};

struct ObservationResult {
  std::string type;
  std::string status;
  double residual = kMissing;  ///< in the unit of its sigma
  double redundancy = kMissing;
  double standardized = kMissing;
};

struct ParameterResult {
  double value = kMissing;
  double sigma = kMissing;
};

enum class Component : std::uint8_t { north, east, up, parameter };

/// A term of a linear function: a coefficient times a station's coordinate in metres, or times a parameter.
struct Summand {
  std::string id;
  Component component = Component::north;
  double coefficient = 1;
};

class FinishedRun;

/// It holds the factor, so that covariance() needs no second adjustment. An unknown id throws InputError.
class Results {
 public:
  [[nodiscard]] Fit fit() const;
  [[nodiscard]] std::size_t station_count() const;
  [[nodiscard]] StationResult station(std::size_t index) const;
  [[nodiscard]] StationResult station(std::string_view id) const;
  [[nodiscard]] std::size_t observation_count() const;
  /// From 0, in the order of input.
  [[nodiscard]] ObservationResult observation(std::size_t index) const;
  [[nodiscard]] ParameterResult parameter(std::string_view id) const;
  /// Of linear functions: the scalar products of their moduli, scaled as the standard errors are.
  [[nodiscard]] Matrix covariance(const std::vector<std::vector<Summand>>& functions) const;
  /// The table that write() puts in NAME.csv, unrounded: stations, observations, parameters, pairs, rejections, blocks,
  /// variance_components, control, functions or warned_stations.
  [[nodiscard]] std::vector<TableColumn> table(std::string_view name) const;
  /// The text of summary.json.
  [[nodiscard]] std::string summary() const;
  /// The files that `struve adjust` writes with the same options.
  void write(const std::string& directory) const;
  /// These stations with their full covariance, as SINEX.
  void write_sinex(const std::vector<std::string>& ids, const std::string& path) const;

 private:
  friend class Survey;
  explicit Results(std::shared_ptr<FinishedRun> run) : run_(std::move(run)) {}
  std::shared_ptr<FinishedRun> run_;
};

/// The input of an adjustment: files, texts and single stations and observations, in any order. adjust() reads and
/// checks it all; single items become lines of a `.snet` text, which messages call `survey`.
class Survey {
 public:
  /// In any format that struve reads.
  void add_file(std::string path);
  void add_text(std::string text);
  /// Stations, observations or parameters, under the headings of docs/formats/tables.md. Messages call it `table-1` and
  /// so on, and count the headings as line 1.
  void add_table(const std::vector<TableColumn>& columns);
  /// GRS80, WGS84, Bessel, ... Without this, or a file that names one, the survey is on the plane.
  void set_ellipsoid(std::string_view name);

  /// Missing coordinates are computed. A fixed station is fixed in those that it has.
  void add_station(std::string_view id, const Coordinates& position = {}, bool fixed = false);
  /// Any type between two stations, by its `.snet` keyword: distance, azimuth, height-difference, zenith, ...
  void add_observation(std::string_view type, std::string_view from, std::string_view to, double value, double sigma);
  void add_directions(std::string_view at, const std::vector<Pointing>& series);
  /// A GNSS baseline with the upper triangle of its covariance, row by row.
  void add_vector(std::string_view from, std::string_view to, const std::array<double, 3>& vector,
                  const std::array<double, 6>& covariance);

  /// A network that converges only in part still gives results: see Fit::sound.
  [[nodiscard]] Results adjust(const Settings& settings = {}) const;

 private:
  std::vector<std::string> paths_;
  std::vector<std::string> texts_;
  std::vector<std::shared_ptr<const std::string>> tables_;
  std::string lines_;
};

std::string_view version();

}  // namespace struve
