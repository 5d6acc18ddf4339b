#pragma once

#include <unordered_map>

#include "io/formats/bluebook/card.hpp"

namespace struve::bluebook {

/// The kinds of observation, by the numbers that the A-file has for them.
enum class Type : std::uint8_t { direction = 20, vector = 25, angle = 30, zenith = 40, distance = 52, azimuth = 60 };

/// What a `VV`, `SS` or `RR` record applies to: one type within a span of time.
struct Scope {
  std::string name;  ///< of its parameter or group
  Type type = Type::vector;
  double start = -INFINITY;
  double end = INFINITY;
  bool used = false;
};

struct VarianceFactor : Scope {
  double factor = 1;
  bool held = false;
};

/// ADJUST's p: a length is (1 − p) times the model, and a zenith angle loses p times the horizontal length.
struct ScaleUnknown : Scope {
  /// The network's parameter, which is a scale error in ppm or a refraction coefficient, for p = 1.
  [[nodiscard]] double unit() const { return type == Type::zenith ? 2 * kMeanEarthRadius : -1e6; }
  /// Its number in the network.
  Index declare(NetworkBuilder& builder) const;

  double value = 0;
  std::optional<double> sigma;  ///< if the value is an observation too
};

/// A `VS` record: factors on the sigmas of vectors.
struct VectorScaling {
  double horizontal = 1;
  double vertical = 1;
  bool used = false;
};

/// What the A-file says, but for its constraints.
struct Options {
  Ellipsoid ellipsoid = ellipsoid_named("GRS80");
  std::vector<Type> dropped;
  Axes held = 0;      ///< at every station, in one or two dimensions
  double height = 0;  ///< above the geoid, of the stations that have none
  std::optional<double> geoid_height;
  bool adjusts_geoid = false;  ///< `HDG`: a constraint's height is that of the geoid
  bool is_simulation = false;
  bool a_priori = true;
  bool estimates_vector_scaling = false;
  std::map<std::string, VectorScaling, std::less<>> vector_scalings;  ///< by project
  std::vector<VarianceFactor> variance_factors;
  std::vector<ScaleUnknown> scales;
  std::vector<Scope> rotations;
};

/// What the B-file says about a station.
struct Mark {
  enum class Role : std::uint8_t { none, reference_mark, station };

  Role role = Role::none;
  bool has_height_record = false;
  bool has_deflection = false;
  double latitude = 0;
  double longitude = 0;
  std::optional<double> height;  ///< above the geoid
  std::optional<double> geoid_height;
  double xi = 0;
  double eta = 0;
  Index station = kNone;  ///< in the network, once it is there
};

/// What the files of a project share. The options and the marks are gathered before any file is read, so that the files
/// and their records may come in any order.
class Project {
 public:
  /// Serial numbers have four digits.
  static constexpr std::size_t kSerialNumbers = 10000;

  /// At the start of each file. Throws InputError if the project has no B-file.
  void begin(Reading& reading);
  void finish(Reading& reading);

  /// The mark whose serial number starts in that column, which is then in the network. Null for a reference mark;
  /// throws InputError for any other that has no position.
  const Mark* mark(const Card& card, std::size_t column);
  [[nodiscard]] double height_of(const Mark& mark) const { return mark.height.value_or(options.height); }
  /// Latitude, longitude and ellipsoidal height.
  [[nodiscard]] Vector3 position_of(const Mark& mark) const;
  /// The line between two marks by their given coordinates: north, east and up about the first one's plumb line.
  [[nodiscard]] Vector3 sight(const Mark& from, const Mark& to) const;

  /// Whether `BB` or `DD` leaves a type out.
  [[nodiscard]] bool drops(Type type) const;
  /// Gives an observation at a time, which may be NaN, its group and parameters. Returns the factor on its variance.
  double attach(Type type, double time, Observation& observation, Detail& detail);
  /// Adds an observation of the project; a simulation drops its value.
  void add(Observation observation, const Detail& detail = {});
  /// Counts vectors that have been turned into NAD 83.
  void count_turned(std::string_view frame, Count vectors) { turned_[frame] += vectors; }

  Options options;
  std::vector<Mark> marks = std::vector<Mark>(kSerialNumbers);
  bool has_b_file = false;
  int first_year = 1900;  ///< of the observations, whose dates have no century

 private:
  Index rotation(const Scope& scope);

  NetworkBuilder* builder_ = nullptr;
  std::unordered_map<const Scope*, Index> numbers_;  // of the group, parameter or transformation
  std::map<std::string_view, Count> turned_;
};

}  // namespace struve::bluebook
