#pragma once

// What the data files and the tables of a job have in common: observations as SNAP sees them.

#include "io/formats/snap/stations.hpp"

namespace struve::snap {

/// The order is that of the table in sightings.cpp.
enum class Type : std::uint8_t { sd, hd, ed, md, dr, ha, az, pb, zd, lv, oh, eh, lt, ln, gb, gx };
inline constexpr std::size_t kTypeCount = static_cast<std::size_t>(Type::gx) + 1;

/// What observations say about a station, in SNAP's test of whether it can be adjusted.
enum Evidence : std::uint8_t {
  kDependsOnPosition = 1,
  kDependsOnHeight = 2,
  kGivesDistance = 4,
  kGivesBearing = 8,
  kGivesLatitude = 16,
  kGivesLongitude = 32,
  kGivesHeight = 64,
  kHasTwoNeighbours = 128,
};

struct TypeFacts {
  std::string_view code;
  Kind kind;                       ///< of the first component
  std::string_view error_command;  ///< that gives its default error
  std::string_view error_units;    ///< which that takes
  unsigned evidence;

  [[nodiscard]] bool is_point() const { return model_of(kind).stations == 1; }
  [[nodiscard]] bool is_vector() const { return is_cartesian(kind); }
  [[nodiscard]] bool is_angle() const { return model_of(kind).dimension == Dimension::angle; }
};
const TypeFacts& facts_of(Type type);
std::optional<Type> find_type(std::string_view code);
/// Throws InputError.
Type type_named(std::string_view code);
/// A value in the form of its type: metres or radians in the first number, or a vector.
Vector3 read_value(Words& words, Type type, Words::AngleForm form);

/// A default error, whose parts add in squares. Metres, radians and ratios; east, north and up for a vector, and
/// otherwise only the first.
struct ErrorRule {
  /// From words like `5 mm 2 ppm`. Throws InputError.
  static ErrorRule read(Words& words, Type type);

  Vector3 constant{};      ///< mm
  Vector3 proportional{};  ///< ppm; between the points of a set, ppmr
  Vector3 relative{};      ///< mmr
  double angular = 0;      ///< sec
  double horizontal = 0;   ///< mmh
  double vertical = 0;     ///< mmv
};

/// One scalar or vector.
struct Sighting {
  Type type = Type::sd;
  Index from = kNone;  ///< kNone for a station that is missing, and `to` also for a point
  Index to = kNone;
  double instrument_height = 0;
  double target_height = 0;
  Vector3 value{};
  Vector3 sigmas{};
  double error_factor = 1;
  double central_meridian = 0;  ///< of a projection bearing
  double date = NAN;            ///< a decimal year
  Index key = kNone;            ///< its id, in Network::keys
  std::uint32_t line = 0;
  bool rejected = false;

  [[nodiscard]] bool is_whole() const { return from != kNone && (to != kNone || facts_of(type).is_point()); }
};

/// How the errors of vectors are given.
enum class ErrorForm : std::uint8_t { rule, full, correlation, diagonal, enu, enu_correlation };
/// Any but `rule`. Throws InputError.
ErrorForm error_form_named(std::string_view name);

/// The kinds of parameter of which an observation names one by a code.
enum class Code : std::uint8_t { refraction, scale, bearing, frame };
/// From the command that gives such a code, such as refraction_coefficient.
std::optional<Code> code_named(std::string_view command);

/// The classes that the job asks about; others are not kept. Names and values are in capitals. The codes of parameters
/// are classes too.
struct Classes {
  Classes();

  /// The number of a value, or kNone for none.
  Index value(std::string_view text);
  /// By its name, or by the command that gives a parameter's code. kNone if the job does not ask about it.
  [[nodiscard]] Index find(std::string_view name) const;
  [[nodiscard]] Index class_of(Code code) const { return of_codes_[static_cast<std::size_t>(code)]; }
  void take_codes_from(Code code, std::string_view name);

  NameTable names;
  NameTable values;

 private:
  std::array<Index, 4> of_codes_{};
  std::string capitals_;
};

/// Sightings that share an orientation, a scale or a covariance matrix; often just one.
struct Set {
  void clear();
  /// Appends a sighting with its values of all classes.
  Sighting& add(const Sighting& sighting, std::span<const Index> values);
  [[nodiscard]] std::span<Index> classes_of(std::size_t sighting);
  /// Takes the errors of the last vector. Those of a set go on in `triangle`.
  void read_errors(Words& words, bool with_triangle);
  /// How many numbers `triangle` must have.
  [[nodiscard]] std::size_t triangle_size() const;
  /// Whether its vectors are correlated with each other.
  [[nodiscard]] bool is_correlated() const;

  std::vector<Sighting> sightings;
  std::vector<Index> classes;

  ErrorForm form = ErrorForm::rule;
  ErrorRule rule;
  std::vector<double> triangle;  ///< by rows: covariances, or correlations without their diagonal
  bool upper = false;
};

/// The sigma of a scalar by its rule.
double default_sigma(const Sighting& sighting, const ErrorRule& rule, Stations& stations);
/// Geocentric, of some vectors of a set, by their places in it. Their error factors are applied.
SquareMatrix covariance_of(const Set& set, std::span<const Index> members, Stations& stations);

}  // namespace struve::snap
