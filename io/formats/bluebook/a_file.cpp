// The A-file: options and constraints.

#include <fmt/core.h>

#include "io/formats/bluebook/project.hpp"

namespace struve {
namespace bluebook {
namespace {

constexpr std::string_view kOptions = "AA BB DD EE GG HD MM VS VV SS RR";
constexpr std::string_view kConstraints = "CC CA CZ CD CH";
/// They ask for output, or steer ADJUST's iteration.
constexpr std::string_view kHarmlessOptions = "** II PP NL QQ";
constexpr std::string_view kUnsupported = "CP HC";

/// Of a constraint that gives none, in metres and radians.
constexpr double kLengthSigma = 1e-4;
constexpr double kAngleSigma = 0.01 * kArcSecond;
/// The unit of an `SS` record, and its sigma if it has only a value.
constexpr double kScaleUnit = 1e-8;
constexpr double kScaleSigma = 1e-6;

std::string letters_of(const Card& card) { return {card.letter(1), card.letter(2)}; }

double positive(std::optional<double> value, std::string_view what) {
  if (required(value, what) <= 0) throw InputError(fmt::format("the {} must be above zero", what));
  return *value;
}

Scope read_scope(const Card& card, std::initializer_list<Type> types) {
  Scope scope{.name = std::string(card.peek(1, 30))};
  std::erase(scope.name, ' ');
  if (types.size() > 0) {
    scope.type = static_cast<Type>(card.integer({3, 4}, "type of observation"));
    if (std::ranges::find(types, scope.type) == types.end())
      throw InputError(fmt::format("{} does not apply to the type {}", letters_of(card), card.peek(3, 4)));
  }
  if (!card.peek(5, 16).empty()) scope.start = card.time(card.integer({5, 8}, "year"), 9, card.letter(17));
  if (!card.peek(18, 29).empty()) scope.end = card.time(card.integer({18, 21}, "year"), 22, card.letter(30), true);
  if (scope.end < scope.start) throw InputError("the span of time ends before it starts");
  return scope;
}

ScaleUnknown read_scale(const Card& card) {
  ScaleUnknown scale{read_scope(card, {Type::vector, Type::zenith, Type::distance})};
  if (card.peek(31, 40).empty()) return scale;
  scale.value = card.number({31, 35}, "value").value_or(0) * kScaleUnit;
  scale.sigma = positive(card.number({36, 40}, "sigma").value_or(kScaleSigma / kScaleUnit), "sigma") * kScaleUnit;
  return scale;
}

void read_variance_factor(const Card& card, Options& options) {
  if (is_word(card.peek(3, 4), "hu")) {
    card.pass_over(3, 4);
    options.estimates_vector_scaling = true;
    return;
  }
  using enum Type;
  options.variance_factors.push_back({read_scope(card, {direction, vector, angle, zenith, distance, azimuth}),
                                      positive(card.number({31, 35, 2}, "factor").value_or(1), "factor"),
                                      card.choice(36, "YN", "answer") == 'Y'});
}

void read_dimension(const Card& card, Options& options) {
  const std::string_view dimension = card(3, 5);
  if (dimension == "2.5")
    throw InputError("DD2.5, with two heights for a station, would change the result, and is not supported");
  if (!dimension.empty() && dimension != "1" && dimension != "2" && dimension != "3")
    throw InputError(fmt::format("the dimension {} is not 1, 2 or 3", quote(dimension)));
  options.held = dimension == "1" ? kHorizontal : dimension == "2" ? kVertical : Axes{};
}

void read_option(const Card& card, Options& options) {
  const std::string code = letters_of(card);
  if (code == "AA") {
    const Ellipsoid usual = Options{}.ellipsoid;
    options.ellipsoid = {card.measure({3, 12, 3}, "axis").value_or(usual.semi_major_axis()),
                         card.measure({13, 30, 18}, "squared eccentricity").value_or(usual.eccentricity_squared())};
  } else if (code == "BB") {
    using enum Type;
    std::size_t column = 3;
    for (const Type type : {direction, angle, zenith, distance, azimuth, vector}) {
      if (card.letter(column++) != ' ') options.dropped.push_back(type);
    }
  } else if (code == "DD") {
    read_dimension(card, options);
  } else if (code == "EE") {
    options.height = card.measure({3, 9, 3}, "height").value_or(0);
  } else if (code == "GG") {
    options.geoid_height = card.measure({3, 9, 3}, "geoid height").value_or(0);
  } else if (code == "HD") {
    options.adjusts_geoid = card.letter(3) == 'G';
  } else if (code == "MM") {
    options.is_simulation = card.choice(3, "0123", "mode") == '0';
    options.a_priori = card.choice(4, "YN", "answer") != 'Y' || options.is_simulation;
    card.pass_over(5);  // about the files that ADJUST writes
  } else if (code == "VS") {
    const VectorScaling scaling{positive(card.number({3, 10, 3}, "factor"), "horizontal factor"),
                                positive(card.number({11, 18, 3}, "factor"), "vertical factor")};
    if (!options.vector_scalings.emplace(card(20, 32), scaling).second)
      card.note("a second VS record for one project", card.peek(1));
  } else if (code == "VV") {
    read_variance_factor(card, options);
  } else if (code == "SS") {
    options.scales.push_back(read_scale(card));
  } else if (code == "RR") {
    options.rotations.push_back(read_scope(card, {}));
  }
}

/// Each constraint is an observation.
class Constraints {
 public:
  Constraints(Project& project, NetworkBuilder& builder) : project_(project), builder_(builder) {}

  void read_position(const Card& card) {
    const Mark& mark = station(card, 11);
    const Vector3 position = project_.position_of(mark);
    const LocalFrame frame = project_.options.ellipsoid.frame_at(position);
    const auto observe = [&](Kind kind, std::optional<double> value, std::size_t column, double metres_in_unit) {
      const std::optional<double> centimetres = card.number({column, column + 5, 2}, "sigma");
      if (!value) return;
      const double sigma = (centimetres ? *centimetres / 100 : kLengthSigma) / metres_in_unit;
      add(card, {.value = *value, .sigma = sigma, .from = mark.station, .kind = kind});
    };
    observe(Kind::latitude, card.latitude(), 15, frame.meridian_radius + position[kUp]);
    observe(Kind::longitude, card.longitude('W'), 21, (frame.prime_radius + position[kUp]) * frame.cos_latitude);
    std::optional<double> height = card.measure({70, 76, 3}, "height");
    const bool is_ellipsoidal = card.letter(77) == 'E';
    if (height && !is_ellipsoidal && project_.options.adjusts_geoid) *height += project_.height_of(mark);
    observe(is_ellipsoidal || project_.options.adjusts_geoid ? Kind::ellipsoidal_height : Kind::height, height, 27, 1);
    if (card.peek(45, 76).empty()) card.note("a CC record without coordinates", card.peek(1));
  }

  /// A blank value is that of the given coordinates.
  void read_line(const Card& card, char type) {
    const Mark& from = station(card, 3);
    const Mark& to = station(card, 7);
    const auto [north, east, up] = project_.sight(from, to);
    Observation observation{.from = from.station, .to = to.station};
    if (type == 'A' || type == 'Z') {
      const double given = type == 'A' ? kPi + std::atan2(-east, -north) : std::atan2(std::hypot(north, east), up);
      observation.kind = type == 'A' ? Kind::astronomic_azimuth : Kind::zenith;
      observation.value = card.angle({14, 22, 2}, "angle").value_or(given);
      observation.sigma = card.number({23, 27, 2}, "sigma").value_or(kAngleSigma / kArcSecond) * kArcSecond;
    } else {
      if (type == 'H' && project_.options.adjusts_geoid)
        throw InputError("CH together with HDG would change the result, and is not supported");
      const double given = type == 'D' ? norm({north, east, up}) : project_.height_of(to) - project_.height_of(from);
      observation.kind = type == 'D' ? Kind::slope_distance : Kind::height_difference;
      observation.value = card.measure({11, 22, 4}, "value").value_or(given);
      observation.sigma = card.number({23, 27, 4}, "sigma").value_or(kLengthSigma);
    }
    add(card, observation);
  }

  void observe_scale(const ScaleUnknown& scale) {
    if (!scale.sigma) return;
    const EquationTerm term{scale.declare(builder_), 1};
    const double value = project_.options.is_simulation ? NAN : scale.value * scale.unit();
    builder_.add_equation(value, *scale.sigma * std::abs(scale.unit()), {&term, 1});
  }

 private:
  const Mark& station(const Card& card, std::size_t column) {
    const Mark* mark = project_.mark(card, column);
    if (mark == nullptr) throw InputError("a reference mark cannot be constrained");
    return *mark;
  }

  void add(const Card& card, Observation observation) {
    const Axes axes = observation.kind == Kind::zenith ? kVertical : model_of(observation.kind).axes;
    observation.ignored = (axes & ~project_.options.held) == 0;
    if (observation.ignored) card.note("a constraint on what DD holds", card.peek(1));
    project_.add(observation);
  }

  Project& project_;
  NetworkBuilder& builder_;
};

void read_a_file(TextReader& text, Reading& reading) {
  Project& project = reading.state<Project>();
  project.begin(reading);
  Constraints constraints(project, reading.builder);
  Options again;  // the project has them from the preview; this finds their faults
  read_cards(text, reading, [&](const Card& card) {
    const std::string code = letters_of(card);
    if (is_listed(code, kHarmlessOptions) || code == "  ") return card.pass_over(1);
    if (is_listed(code, kUnsupported))
      throw InputError(fmt::format("the record {} would change the result, and is not supported", code));
    if (is_listed(code, kConstraints))
      return code == "CC" ? constraints.read_position(card) : constraints.read_line(card, code[1]);
    if (!is_listed(code, kOptions))
      throw InputError(fmt::format("{} is not a record of a Bluebook A-file", quote(card.peek(1, 2))));
    read_option(card, again);
    if (code == "SS") constraints.observe_scale(again.scales.back());
  });
  if (again.adjusts_geoid)
    reading.builder.warn("HDG: the ellipsoidal heights are adjusted as in ADJUST, but the geoid heights stay as given");
}

void preview_a_file(TextReader& text, Reading& reading) {
  Options& options = reading.state<Project>().options;
  preview_cards(
      text, [](std::string_view /*line*/) { return true; }, [&](const Card& card) { read_option(card, options); });
}

/// A list of points could start with such letters too, so one record must have a form that no point has.
bool recognise_a_file(std::string_view head) {
  Count known = 0;
  Count unknown = 0;
  bool is_sure = false;
  for (const std::string_view line : first_lines(head)) {
    const std::string_view code = line.substr(0, 2);
    if (code == "**" || code == "  ") continue;
    const auto has_code = [&](std::string_view codes) { return is_listed(code, codes); };
    const bool is_known =
        std::ranges::any_of(std::array{kOptions, kConstraints, kHarmlessOptions, kUnsupported}, has_code);
    ++(is_known && line.find_first_of(",;") == std::string_view::npos ? known : unknown);
    const bool is_one_word = trim(line).find_first_of(" \t,;") == std::string_view::npos;
    is_sure = is_sure || (is_known && is_one_word) || (code == "CC" && line.size() > 56 && is_digit(line[13]));
  }
  return is_sure && known > unknown;
}

}  // namespace
}  // namespace bluebook

constinit const Format kBluebookAFormat{"Bluebook A-file", bluebook::recognise_a_file, bluebook::read_a_file,
                                        bluebook::preview_a_file};

}  // namespace struve
