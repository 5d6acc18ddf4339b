#include "io/text/numbers.hpp"

#include <fast_float/fast_float.h>
#include <fmt/core.h>

#include <algorithm>

#include "io/text/words.hpp"
#include "struve/errors.hpp"

namespace struve {
namespace {

constexpr auto kNowhere = std::string_view::npos;

void replace_all(std::string& text, std::string_view from, std::string_view to) {
  for (std::size_t at = text.find(from); at != kNowhere; at = text.find(from, at + to.size()))
    text.replace(at, from.size(), to);
}

/// One to three digits, not starting with 0, and then groups of three behind the separator.
bool is_grouped(std::string_view digits, char separator) {
  if (!digits.empty() && (digits[0] == '-' || digits[0] == '+')) digits.remove_prefix(1);
  if (digits.size() < 5 || digits.size() % 4 == 0 || digits[0] == '0') return false;
  for (std::size_t index = 0; index < digits.size(); ++index) {
    if ((digits.size() - index) % 4 == 0 ? digits[index] != separator : !is_digit(digits[index])) return false;
  }
  return true;
}

/// The text as a program would write it, and the decimal separator that it had.
std::pair<std::string, char> normalise(std::string_view given) {
  std::string text(trim(given).substr(0, 400));
  replace_all(text, "−", "-");
  const std::size_t last = text.find_last_of(".,");
  char decimal = last == kNowhere || text.find(text[last]) != last ? '\0' : text[last];
  const std::size_t whole = decimal == '\0' ? text.size() : last;
  for (const char separator : {',', '.', ' ', '\''}) {
    if (!is_grouped(std::string_view(text).substr(0, whole), separator)) continue;
    std::erase(text, separator);
    if (decimal == '\0' && (separator == ',' || separator == '.')) decimal = separator == ',' ? '.' : ',';
    break;
  }
  for (char& letter : text) {
    if (letter == ',') letter = '.';
    if (letter == 'd' || letter == 'D') letter = 'e';
  }
  return {text, decimal};
}

[[noreturn]] void refuse(std::string_view what, std::string_view text, std::string_view expected) {
  if (trim(text).empty()) throw InputError(fmt::format("the {} is missing", what));
  throw InputError(fmt::format("the {} {} is not {}", what, quote(text), expected));
}

/// An angle without its sign, hemisphere or quadrant.
struct Unsigned {
  std::string text;
  bool negative = false;
  std::optional<double> meridian;  ///< of a quadrant bearing: the azimuth from which it counts

  [[nodiscard]] double restore(double size, std::string_view what, std::string_view given) const {
    if (meridian && size > kPi / 2 + 1e-12) refuse(what, given, "a quadrant bearing, which is at most a right angle");
    return meridian.value_or(0) + (negative ? -size : size);
  }
};

/// Only digits and perhaps a point, as nearly all angles are written.
bool is_plain(std::string_view text) {
  return !text.empty() && std::ranges::all_of(text, [](char letter) { return is_digit(letter) || letter == '.'; });
}

/// The three parts of 57-37-57.019; NaN for any other form.
Vector3 plain_sexagesimal(std::string_view text) {
  const std::size_t first = text.find('-');
  const std::size_t second = text.rfind('-');
  if (first == second || text.find('.') < second) return {NAN};
  const std::array parts{text.substr(0, first), text.substr(first + 1, second - first - 1), text.substr(second + 1)};
  if (!std::ranges::all_of(parts, is_plain)) return {NAN};
  return {plain_number(parts[0]), plain_number(parts[1]), plain_number(parts[2])};
}

Unsigned take_sign(std::string_view given) {
  Unsigned result{std::string(trim(given).substr(0, 400))};
  std::string& text = result.text;
  replace_all(text, "−", "-");
  if (text.empty()) return result;
  if (const char side = to_lower(text.back()), pole = to_lower(text[0]);
      (pole == 'n' || pole == 's') && (side == 'e' || side == 'w')) {
    result.negative = (pole == 'n') == (side == 'w');
    result.meridian = pole == 's' ? kPi : (side == 'w' ? 2 * kPi : 0);
    text = trim(text.substr(1, text.size() - 2));
    if (text.size() > 2 && text.front() == '-' && text.back() == '-') text = text.substr(1, text.size() - 2);
    return result;
  }
  const bool ends_seconds = text.back() == 's' && text.find('m') != kNowhere;
  const bool ends_gon = lower_case(text).ends_with("gon");
  for (const std::size_t at : {std::size_t{0}, ends_seconds || ends_gon ? 0 : text.size() - 1}) {
    if (std::string_view(at == 0 ? "+-nsew" : "nsew").find(to_lower(text[at])) == kNowhere) continue;
    result.negative = std::string_view("-sw").find(to_lower(text[at])) != kNowhere;
    text = trim(text.erase(at, 1));
    break;
  }
  return result;
}

}  // namespace

double plain_number(std::string_view text) {
  if (text.size() > 1 && text[0] == '+' && text[1] != '-') text.remove_prefix(1);
  double value = NAN;
  const auto [end, error] = fast_float::from_chars(text.data(), text.data() + text.size(), value);
  return error == std::errc() && end == text.data() + text.size() && std::isfinite(value) ? value : NAN;
}

bool NumberReader::is_number(std::string_view text) { return !std::isnan(plain_number(normalise(text).first)); }

void NumberReader::note_separator(std::string_view text, char separator) {
  Doubt& doubt = separator == '.' ? point_doubt_ : comma_doubt_;
  if (!is_grouped(text, separator) || text.size() > 8) {
    (separator == '.' ? has_point_ : has_comma_) = true;
  } else if (doubt.line == 0) {
    doubt = {line_, std::string(text)};
  }
}

double NumberReader::number(std::string_view text, std::string_view what) {
  text = trim(text);
  double value = plain_number(text);
  char decimal = !has_point_ && text.find('.') != kNowhere ? '.' : '\0';
  if (std::isnan(value)) {
    const auto [plain, separator] = normalise(text);
    value = plain_number(plain);
    decimal = separator;
  }
  if (std::isnan(value)) refuse(what, text, "a number");
  if (decimal != '\0') note_separator(text, decimal);
  return value;
}

std::optional<NumberReader::Doubt> NumberReader::doubt() const {
  const bool points = has_point_ || point_doubt_.line != 0;
  if (comma_doubt_.line != 0 && (!has_comma_ || has_point_)) {
    return Doubt{comma_doubt_.line,
                 fmt::format("the comma in {} may mark decimals or thousands{}", quote(comma_doubt_.text),
                             points ? ", since other numbers have a decimal point" : "; it is taken for decimals"),
                 points};
  }
  if (point_doubt_.line == 0 || has_point_ || !has_comma_) return std::nullopt;
  return Doubt{point_doubt_.line,
               fmt::format("the point in {} may mark decimals or thousands, since other numbers have a decimal comma",
                           quote(point_doubt_.text)),
               true};
}

Count NumberReader::integer(std::string_view text, std::string_view what, Count least, Count most) {
  const double value = number(text, what);
  if (value != std::floor(value) || value < static_cast<double>(least) || value > static_cast<double>(most)) {
    refuse(what, text, fmt::format("a whole number from {} to {}", least, most));
  }
  return static_cast<Count>(value);
}

double from_sexagesimal(bool negative, double degrees, double minutes, double seconds, std::string_view text) {
  // Exactly 60 seconds is what rounding to few decimals leaves.
  if (minutes < 0 || minutes >= 60 || seconds < 0 || seconds > 60) {
    throw InputError(fmt::format("the minutes or seconds of {} are not below 60", quote(trim(text))));
  }
  return (negative ? -kDegree : kDegree) * (degrees + (minutes + seconds / 60) / 60);
}

std::optional<AngleUnit> NumberReader::marked_unit(std::string_view text) {
  if (is_plain(text) && !std::isnan(plain_number(text))) return std::nullopt;
  if (!std::isnan(plain_sexagesimal(text)[0])) return AngleUnit::dms;
  const std::string bare = lower_case(take_sign(text).text);
  if (bare.ends_with("g") ? !bare.ends_with("deg") : bare.ends_with("gon")) return AngleUnit::gon;
  if (is_number(bare) && bare.find_first_of(" d") == kNowhere) return std::nullopt;
  return AngleUnit::dms;
}

double NumberReader::angle(std::string_view text, std::optional<AngleUnit> unit, std::string_view what) {
  if (const double value = plain_number(text);
      !std::isnan(value) && (unit == AngleUnit::gon || unit == AngleUnit::degrees))
    return number(text, value, what) * whole_unit(*unit);
  if (const Vector3 parts = plain_sexagesimal(text); !std::isnan(parts[0] + parts[2]))
    return from_sexagesimal(false, parts[0], parts[1], parts[2], text);
  const std::optional<AngleUnit> marked = marked_unit(text);
  if (!marked && unit == AngleUnit::hp) return pointed_sexagesimal(text, what);
  Unsigned size = take_sign(text);
  std::string& bare = size.text;
  if (marked == AngleUnit::dms) {
    for (const char* mark : {"°", "º", "˚", "′", "″", "’", "”", "´", "deg"}) replace_all(bare, mark, " ");
    const std::vector<std::string_view> parts = split(bare, " -:'\"dms");
    if (parts.empty() || parts.size() > 3 || !is_digit(bare[0]) || bare.back() == '-' || bare.back() == ':')
      refuse(what, text, "an angle");
    Vector3 values{};
    for (std::size_t part = 0; part < parts.size(); ++part) {
      values[part] = plain_number(normalise(parts[part]).first);
      if (std::isnan(values[part]) || (part + 1 < parts.size() && values[part] != std::floor(values[part])))
        refuse(what, text, "an angle");
    }
    return size.restore(from_sexagesimal(false, values[0], values[1], values[2], text), what, text);
  }
  if (marked) {
    bare.erase(lower_case(bare).rfind('g'));
    unit = marked;
  }
  if (!is_number(bare) || bare[0] == '-') refuse(what, text, "an angle");
  const double value = number(bare, what);
  if (!unit && value != 0)
    throw InputError(
        fmt::format("the {} {} may be in gon, degrees or DDD.MMSS: give its unit, or use --angles", what, quote(text)));
  if (unit == AngleUnit::dms && (value != std::floor(value) || value > 360)) {
    throw InputError(fmt::format(
        "the {} {} may be decimal degrees or packed: write it as d-m-s, or give the unit deg, packed or hp (DDD.MMSS)",
        what, quote(text)));
  }
  if (unit != AngleUnit::packed) return size.restore(value * whole_unit(unit.value_or(AngleUnit::gon)), what, text);
  const double minutes = std::floor(value / 100);
  return size.restore(
      from_sexagesimal(false, std::floor(minutes / 100), std::fmod(minutes, 100), value - 100 * minutes, text), what,
      text);
}

double NumberReader::pointed_sexagesimal(std::string_view text, std::string_view what) {
  if (text.starts_with('-') && is_plain(text.substr(1))) return -pointed_sexagesimal(text.substr(1), what);
  if (marked_unit(text)) return angle(text, std::nullopt, what);
  const Unsigned size = is_plain(text) ? Unsigned{std::string(text)} : take_sign(text);
  const std::string_view bare = size.text;
  const auto point = static_cast<std::size_t>(std::ranges::find_if_not(bare, is_digit) - bare.begin());
  std::string digits(bare.substr(std::min(point + 1, bare.size())));
  if ((point < bare.size() && bare[point] != '.' && bare[point] != ',') || !std::ranges::all_of(digits, is_digit))
    refuse(what, text, "an angle of the form DDD.MMSS");
  digits.resize(std::max<std::size_t>(digits.size(), 5), '0');
  const double degrees = point == 0 ? 0 : plain_number(bare.substr(0, point));
  const double minutes = 10 * (digits[0] - '0') + (digits[1] - '0');

  digits.erase(0, 2).insert(2, ".");
  return size.restore(from_sexagesimal(false, degrees, minutes, plain_number(digits), text), what, text);
}

AngleUnit parse_angle_unit(std::string_view text) {
  const std::string name = lower_case(trim(text));
  if (name == "gon" || name == "gons" || name == "grad" || name == "g") return AngleUnit::gon;
  if (name == "deg" || name == "degree" || name == "degrees" || name == "°") return AngleUnit::degrees;
  if (name == "dms" || name == "d-m-s") return AngleUnit::dms;
  if (name == "packed") return AngleUnit::packed;
  if (is_listed(name, "hp ddd.mmss dd.mmss d.mmss ddd.mmsss ddd.mmssss d.ms")) return AngleUnit::hp;
  refuse("angle unit", text, "gon, deg, dms, packed or hp");
}

std::string_view name_of(AngleUnit unit) {
  return std::array{"gon", "deg", "dms", "packed", "hp"}.at(static_cast<std::size_t>(unit));
}

Count parse_bytes(std::string_view text) {
  std::string name = lower_case(trim(text));
  if (name.ends_with("b")) name.resize(name.size() - (name.ends_with("ib") ? 2 : 1));
  const std::size_t power = name.empty() ? kNowhere : std::string_view("kmgt").find(name.back());
  if (power != kNowhere) name.pop_back();
  const double bytes = plain_number(trim(name)) * (power == kNowhere ? 1 : std::pow(1024, power + 1));
  if (std::isnan(bytes) || bytes < 1 || bytes > 1e18) refuse("size", text, "a size such as 800M or 1.5G");
  return static_cast<Count>(bytes);
}

}  // namespace struve
