#include "io/text/numbers.hpp"

#include <fast_float/fast_float.h>
#include <fmt/core.h>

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

/// An angle without its sign or hemisphere.
struct Unsigned {
  std::string text;
  bool negative = false;
};

Unsigned take_sign(std::string_view given) {
  Unsigned result{std::string(trim(given).substr(0, 400))};
  std::string& text = result.text;
  replace_all(text, "−", "-");
  if (text.empty()) return result;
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
  const std::string bare = lower_case(take_sign(text).text);
  if (bare.ends_with("g") ? !bare.ends_with("deg") : bare.ends_with("gon")) return AngleUnit::gon;
  if (is_number(bare) && bare.find_first_of(" d") == kNowhere) return std::nullopt;
  return AngleUnit::dms;
}

double NumberReader::angle(std::string_view text, std::optional<AngleUnit> unit, std::string_view what) {
  auto [bare, negative] = take_sign(text);
  const std::optional<AngleUnit> marked = marked_unit(text);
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
    return from_sexagesimal(negative, values[0], values[1], values[2], text);
  }
  if (marked) {
    bare.erase(lower_case(bare).rfind('g'));
    unit = marked;
  }
  if (!is_number(bare) || bare[0] == '-') refuse(what, text, "an angle");
  const double value = number(bare, what);
  if (!unit && value != 0)
    throw InputError(
        fmt::format("the {} {} may be in gon or degrees: give its unit, or use --angles", what, quote(text)));
  if (unit == AngleUnit::dms && (value != std::floor(value) || value > 360)) {
    throw InputError(fmt::format("the {} {} may be decimal degrees or packed: write it as d-m-s, or change the unit",
                                 what, quote(text)));
  }
  if (unit != AngleUnit::packed) return (negative ? -value : value) * whole_unit(unit.value_or(AngleUnit::gon));
  const double minutes = std::floor(value / 100);
  return from_sexagesimal(negative, std::floor(minutes / 100), std::fmod(minutes, 100), value - 100 * minutes, text);
}

double NumberReader::pointed_sexagesimal(std::string_view text, std::string_view what) {
  if (marked_unit(text)) return angle(text, std::nullopt, what);
  const auto [bare, negative] = take_sign(text);
  const std::size_t point = std::min(bare.find_first_of(".,"), bare.size());
  std::string digits = bare.substr(std::min(point + 1, bare.size()));
  if (bare.find_first_not_of("0123456789.,") != kNowhere || digits.find_first_of(".,") != kNowhere)
    refuse(what, text, "a packed angle");
  digits.resize(std::max<std::size_t>(digits.size(), 5), '0');
  return from_sexagesimal(negative, plain_number("0" + bare.substr(0, point)), plain_number(digits.substr(0, 2)),
                          plain_number(digits.substr(2).insert(2, ".")), text);
}

AngleUnit parse_angle_unit(std::string_view text) {
  const std::string name = lower_case(trim(text));
  if (name == "gon" || name == "gons" || name == "grad" || name == "g") return AngleUnit::gon;
  if (name == "deg" || name == "degree" || name == "degrees" || name == "°") return AngleUnit::degrees;
  if (name == "dms" || name == "d-m-s") return AngleUnit::dms;
  if (name == "packed") return AngleUnit::packed;
  refuse("angle unit", text, "gon, deg, dms or packed");
}

std::string_view name_of(AngleUnit unit) {
  return std::array{"gon", "deg", "dms", "packed"}.at(static_cast<std::size_t>(unit));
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
