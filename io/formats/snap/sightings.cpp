#include "io/formats/snap/sightings.hpp"

#include <fmt/core.h>

namespace struve::snap {
namespace {

constexpr unsigned kLevel = kDependsOnPosition | kGivesDistance;
constexpr unsigned kSlope = kLevel | kDependsOnHeight;
constexpr unsigned kBearing = kDependsOnPosition | kGivesBearing;
constexpr unsigned kHeight = kDependsOnHeight | kGivesHeight;
constexpr unsigned kSpatial = kDependsOnPosition | kGivesLatitude | kGivesLongitude | kHeight;

constexpr std::array<TypeFacts, kTypeCount> kTypes{{
    {"sd", Kind::slope_distance, "ds_error", "mm ppm", kSlope},
    {"hd", Kind::level_distance, "ds_error", "mm ppm", kSlope},
    {"ed", Kind::distance, "ds_error", "mm ppm", kLevel},
    {"md", Kind::sea_level_arc, "ds_error", "mm ppm", kSlope},
    {"dr", Kind::slope_distance, "ds_error", "mm ppm", kSlope},
    {"ha", Kind::direction, "ha_error", "sec mm", kBearing},
    {"az", Kind::azimuth, "az_error", "sec mm", kBearing},
    {"pb", Kind::grid_bearing, "az_error", "sec mm", kBearing},
    {"zd", Kind::zenith, "zd_error", "sec mmh mmv", kHeight | kDependsOnPosition},
    {"lv", Kind::height_difference, "lv_error", "mm mmrkm", kHeight},
    {"oh", Kind::height, "oh_error", "mm", kHeight},
    {"eh", Kind::ellipsoidal_height, "eh_error", "mm", kHeight},
    {"lt", Kind::latitude, "lt_error", "sec", kDependsOnPosition | kGivesLatitude},
    {"ln", Kind::longitude, "ln_error", "sec", kDependsOnPosition | kGivesLongitude},
    {"gb", Kind::dx, "gps_enu_error", "mm ppm", kSpatial},
    {"gx", Kind::x, "gx_enu_error", "mm mmr ppmr", kSpatial},
}};

/// An angle that a length subtends. SNAP stops at two radians, for stations that coincide.
double subtended(double length, double distance) { return length == 0 ? 0 : length / std::max(distance, length / 2); }

using Matrix3 = std::array<Vector3, 3>;

/// Turns a covariance in east, north and up at the mean of two normals into a geocentric one.
Matrix3 to_geocentric(const Matrix3& local, const Vector3& normals) {
  const Vector3 up = 1 / norm(normals) * normals;
  const double level = std::sqrt(square(up[0]) + square(up[1]));
  const Vector3 east = level > 0 ? Vector3{-up[1] / level, up[0] / level, 0} : Vector3{0, 1, 0};
  const Matrix3 axes{east, cross(up, east), up};
  Matrix3 result{};
  for (int axis = 0; axis < 3; ++axis) {
    const Vector3 column = local[axis][0] * axes[0] + local[axis][1] * axes[1] + local[axis][2] * axes[2];
    for (int row = 0; row < 3; ++row) result[row] = result[row] + axes[axis][row] * column;
  }
  return result;
}

Matrix3 by_rule(const Vector3& constant, const Vector3& proportional, const Vector3& line, const Vector3& normals) {
  Matrix3 local{};
  for (int axis = 0; axis < 3; ++axis)
    local[axis][axis] = square(constant[axis]) + square(proportional[axis]) * dot(line, line);
  return to_geocentric(local, normals);
}

/// The covariance of two vectors of a set, or of one with itself.
class Blocks {
 public:
  Blocks(const Set& set, Stations& stations) : set_(set), stations_(stations) {}

  /// `second` is not after `first`.
  Matrix3 operator()(Index first, Index second) {
    const Sighting& one = set_.sightings[first];
    const Sighting& other = set_.sightings[second];
    if (set_.form == ErrorForm::rule) return one.type == Type::gx ? of_points(one, other) : of_baselines(one, other);
    Matrix3 block{};
    for (int row = 0; row < 3; ++row) {
      for (int column = 0; column < 3; ++column) {
        const double entry = given(3 * first + row, 3 * second + column);
        block[row][column] = set_.form == ErrorForm::full ? entry : entry * one.sigmas[row] * other.sigmas[column];
      }
    }
    const bool is_local = set_.form == ErrorForm::enu || set_.form == ErrorForm::enu_correlation;
    return is_local ? to_geocentric(block, normals(one.from, one.to)) : block;
  }

 private:
  Vector3 normals(Index from, Index to) {
    return to == kNone ? stations_.normal(from) : stations_.normal(from) + stations_.normal(to);
  }

  /// A covariance for the full form, and otherwise a correlation.
  [[nodiscard]] double given(Count row, Count column) const {
    if (row < column) std::swap(row, column);
    if (set_.form != ErrorForm::full && row == column) return 1;
    if (set_.triangle.empty()) return 0;
    Count size = 3 * std::ssize(set_.sightings);
    if (set_.form != ErrorForm::full) --row, --size;
    return set_.triangle[set_.upper ? column * size - column * (column + 1) / 2 + row : row * (row + 1) / 2 + column];
  }

  /// (C(a) + C(b) − C(a − b)) / 2, which gives the line between the two targets its own default error too.
  Matrix3 of_baselines(const Sighting& one, const Sighting& other) {
    const auto of_line = [&](const Vector3& line, Index from, Index to) {
      return by_rule(set_.rule.constant, set_.rule.proportional, line, normals(from, to));
    };
    Matrix3 block = of_line(one.value, one.from, one.to);
    if (&one == &other) return block;
    const Matrix3 second = of_line(other.value, other.from, other.to);
    const Matrix3 between = of_line(one.value - other.value, one.to, other.to);
    for (int row = 0; row < 3; ++row) block[row] = 0.5 * (block[row] + second[row] - between[row]);
    return block;
  }

  Matrix3 of_points(const Sighting& one, const Sighting& other) {
    return by_rule(&one == &other ? set_.rule.constant : set_.rule.relative, set_.rule.proportional,
                   one.value - other.value, stations_.normal(one.from));
  }

  const Set& set_;
  Stations& stations_;
};

}  // namespace

const TypeFacts& facts_of(Type type) { return kTypes[static_cast<std::size_t>(type)]; }

std::optional<Type> find_type(std::string_view code) {
  if (is_word(code, "gps")) return Type::gb;
  const auto* found = std::ranges::find_if(kTypes, [&](const TypeFacts& type) { return is_word(code, type.code); });
  if (found == kTypes.end()) return std::nullopt;
  return static_cast<Type>(found - kTypes.begin());
}

Type type_named(std::string_view code) {
  if (const auto type = find_type(code)) return *type;
  throw InputError(
      fmt::format("{} is not one of the types SD HD ED MD DR HA AZ PB ZD LV OH EH LT LN GB GX", quote(code)));
}

Vector3 read_value(Words& words, Type type, Words::AngleForm form) {
  if (facts_of(type).is_vector()) return words.three_numbers("component");
  if (type == Type::lt) return {words.angle(form, "latitude", "ns")};
  if (type == Type::ln) return {words.angle(form, "longitude", "ew")};
  return {facts_of(type).is_angle() ? words.angle(form, "angle") : words.number("value")};
}

ErrorRule ErrorRule::read(Words& words, Type type) {
  ErrorRule rule;
  const auto add = [](double& part, double more) { part = std::hypot(part, more); };
  do {
    const Vector3 sizes = facts_of(type).is_vector() ? words.three_numbers("error") : Vector3{words.number("error")};
    const std::string unit = lower_case(words.take("error's unit"));
    if (!is_one_of(unit, facts_of(type).error_units))
      throw InputError(fmt::format("the unit {} is not one of {}", quote(unit), facts_of(type).error_units));
    if (unit == "sec") add(rule.angular, sizes[0] * kArcSecond);
    if (unit == "mmh") add(rule.horizontal, sizes[0] * 1e-3);
    if (unit == "mmv") add(rule.vertical, sizes[0] * 1e-3);
    if (unit == "mmrkm") {  // for each root of a kilometre, as in `2 mmrkm sqrt 450`
      if (!words.accept("sqrt")) throw InputError("mmrkm needs sqrt and the length of the run");
      add(rule.constant[0], sizes[0] * 1e-3 * std::sqrt(std::abs(words.number("length of the run")) / 1000));
    }
    for (int axis = 0; axis < 3; ++axis) {
      if (unit == "mm") add(rule.constant[axis], sizes[axis] * 1e-3);
      if (unit == "mmr") add(rule.relative[axis], sizes[axis] * 1e-3);
      if (unit.starts_with("ppm")) add(rule.proportional[axis], sizes[axis] * 1e-6);
    }
  } while (!words.at_end());
  return rule;
}

ErrorForm error_form_named(std::string_view name) {
  if (is_word(name, "full")) return ErrorForm::full;
  if (is_word(name, "correlation")) return ErrorForm::correlation;
  if (is_word(name, "diagonal")) return ErrorForm::diagonal;
  if (is_word(name, "enu")) return ErrorForm::enu;
  if (is_word(name, "enu_correlation")) return ErrorForm::enu_correlation;
  throw InputError(fmt::format("the error type {} is not full, correlation, diagonal or enu", quote(name)));
}

std::optional<Code> code_named(std::string_view command) {
  if (is_word(command, "refraction_coefficient")) return Code::refraction;
  if (is_one_of(command, "distance_scale_error distance_scale_factor")) return Code::scale;
  if (is_word(command, "bearing_orientation_error")) return Code::bearing;
  if (is_word(command, "reference_frame")) return Code::frame;
  return std::nullopt;
}

Classes::Classes() {
  take_codes_from(Code::refraction, "refraction_coef_code");
  take_codes_from(Code::scale, "distance_scale_code");
  take_codes_from(Code::bearing, "bearing_error_code");
  take_codes_from(Code::frame, "ref_frame_code");
}

Index Classes::find(std::string_view name) const {
  const std::optional<Code> code = code_named(name);
  return code ? class_of(*code) : names.find(capitals(name));
}

void Classes::take_codes_from(Code code, std::string_view name) {
  of_codes_.at(static_cast<std::size_t>(code)) = names.insert(capitals(name));
}

Index Classes::value(std::string_view text) {
  if (text.empty() || is_word(text, "none")) return kNone;
  assign_capitals(capitals_, text);
  return values.insert(capitals_);
}

void Set::clear() {
  sightings.clear();
  classes.clear();
  triangle.clear();
}

Sighting& Set::add(const Sighting& sighting, std::span<const Index> values) {
  classes.insert(classes.end(), values.begin(), values.end());
  return sightings.emplace_back(sighting);
}

std::span<Index> Set::classes_of(std::size_t sighting) {
  const std::size_t count = classes.size() / sightings.size();
  return std::span(classes).subspan(sighting * count, count);
}

void Set::read_errors(Words& words, bool with_triangle) {
  if (form != ErrorForm::full) {
    for (double& sigma : sightings.back().sigmas) sigma = words.number("sigma");
    if (std::ranges::min(sightings.back().sigmas) < 0) throw InputError("a sigma cannot be negative");
  }
  while (with_triangle && triangle.size() < triangle_size())
    triangle.push_back(words.number(form == ErrorForm::full ? "covariance" : "correlation"));
}

std::size_t Set::triangle_size() const {
  const std::size_t size = 3 * sightings.size();
  if (form == ErrorForm::full) return size * (size + 1) / 2;
  return form == ErrorForm::correlation || form == ErrorForm::enu_correlation ? size * (size - 1) / 2 : 0;
}

bool Set::is_correlated() const {
  if (form != ErrorForm::rule) return !triangle.empty();
  return sightings[0].type == Type::gb || norm(rule.relative) + norm(rule.proportional) > 0;
}

double default_sigma(const Sighting& sighting, const ErrorRule& rule, Stations& stations) {
  const double value = sighting.value[0];
  if (!facts_of(sighting.type).is_angle())
    return std::sqrt(square(rule.constant[0]) + square(rule.proportional[0] * value));
  if (rule.constant[0] + rule.horizontal + rule.vertical == 0 || !sighting.is_whole()) return rule.angular;
  const Vector3 line = stations.geocentric(sighting.to) - stations.geocentric(sighting.from);
  if (sighting.type == Type::zd) {
    return norm({rule.angular, subtended(rule.horizontal, norm(line)) * std::cos(value),
                 subtended(rule.vertical, norm(line)) * std::sin(value)});
  }
  return norm({rule.angular, subtended(rule.constant[0], norm(cross(line, stations.normal(sighting.from)))), 0});
}

SquareMatrix covariance_of(const Set& set, std::span<const Index> members, Stations& stations) {
  SquareMatrix covariance(3 * size_of(members));
  Blocks blocks(set, stations);
  for (Index first = 0; first < size_of(members); ++first) {
    for (Index second = 0; second <= first; ++second) {
      const Matrix3 block = blocks(members[first], members[second]);
      const double factor = set.sightings[members[first]].error_factor * set.sightings[members[second]].error_factor;
      for (int row = 0; row < 3; ++row) {
        for (int column = 0; column < 3; ++column) {
          covariance(3 * first + row, 3 * second + column) = covariance(3 * second + column, 3 * first + row) =
              factor * block[row][column];
        }
      }
    }
  }
  return covariance;
}

}  // namespace struve::snap
