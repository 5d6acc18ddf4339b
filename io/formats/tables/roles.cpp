#include "io/formats/tables/roles.hpp"

#include <fmt/core.h>

#include "io/text/words.hpp"
#include "struve/errors.hpp"

namespace struve::tables {
namespace {

constexpr std::string_view kFixed = "fixed fix yes y true 1 x * known control held hold";
constexpr std::string_view kFree =
    "free new no n false 0 - unknown float approximate inner junction adjusted height-only undetermined cancelled "
    "unplaced unobserved ambiguous set-aside not-converged";

/// 0 if the word names no axes.
Axes axes_named(std::string_view word) {
  if (is_listed(word, "north northing lat latitude")) return axis_bit(kNorth);
  if (is_listed(word, "east easting lon longitude")) return axis_bit(kEast);
  if (is_listed(word, "up z v vertical vert height elevation elev 1d")) return kVertical;
  if (is_listed(word, "horizontal horiz hz xy yx ne en 2d")) return kHorizontal;
  return is_listed(word, "xyz yxz neu enu nez enz neh enh hv h+v h&v h/v 3d all both") ? kAllAxes : 0;
}

/// The list of "fixed=north,up" or "fixed=x,z".
Axes parse_axes(std::string_view list, Station& role) {
  Axes axes = 0;
  for (const std::string_view word : split(list, ",+")) {
    const bool is_letter = is_listed(word, "x y z");
    const Axes own = is_letter ? axis_bit(word[0] - 'x') : axes_named(word);
    if (own == 0) throw InputError(fmt::format("the axis {} is not north, east or up", quote(word)));
    role.geocentric_axes = role.geocentric_axes || is_letter;
    axes |= own;
  }
  return axes;
}

}  // namespace

Station parse_role(std::string_view cell) {
  const std::string text = lower_case(cell);
  Station role;
  bool fixed = false;
  for (const std::string_view part : split(text, " ;")) {
    if (const std::size_t sign = part.find('=');
        sign != std::string_view::npos && is_listed(part.substr(0, sign), "fixed datum")) {
      (part[0] == 'f' ? role.fixed : role.datum) |= parse_axes(part.substr(sign + 1), role);
      continue;
    }
    for (const std::string_view word : split(part, axes_named(part) == 0 ? ",+" : "")) {
      role.fixed |= axes_named(word);
      role.geocentric_axes = role.geocentric_axes || is_listed(word, "z xy yx");
      fixed = fixed || is_listed(word, kFixed);
      if (word == "datum") role.datum = kAllAxes;
      if (is_listed(word, "outer keep-outer")) role.outer = word == "outer" ? 1 : kAlwaysOuter;
      if (axes_named(word) != 0 || is_listed(word, kFixed) || is_listed(word, kFree) ||
          is_listed(word, "datum outer keep-outer"))
        continue;
      if (word == "h") throw InputError("the role 'H' may mean horizontal or height; write one of those");
      if (word == "f") throw InputError("the role 'F' may mean fixed or free; write one of those");
      throw InputError(fmt::format("the role {} is unknown{}", quote(word),
                                   suggest(word, split("fixed free datum outer keep-outer"))));
    }
  }
  if (fixed && role.fixed == 0) role.fixed = kAllAxes;
  return role;
}

}  // namespace struve::tables
