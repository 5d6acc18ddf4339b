#include "io/formats/tables/coordinates.hpp"

#include <fmt/core.h>

#include "io/formats/job.hpp"

namespace struve::tables {
namespace {

constexpr std::string_view kNorthing = "north ?x ?y";
constexpr std::string_view kEasting = "east ?x ?y";
constexpr std::string_view kLatitude = "latitude ?north ?x ?y | latitude south";
constexpr std::string_view kLongitude = "longitude ?east ?x ?y | longitude west";
constexpr std::string_view kHemisphere =
    "hemisphere ?latitude ?longitude | direction ?latitude ?longitude | north south ?latitude | east west ?longitude";
constexpr std::string_view kEllipsoidalHeight = "ellipsoidal ?h ?height ?ht | h";
constexpr std::string_view kHeight = "height ?z ?h | elevation ?height ?ht ?h ?z | ht | level ?height";
/// What stations.csv has found out, and says nothing of the input.
constexpr std::string_view kStationResultColumns =
    "sigma_x sigma_y sigma_z sigma_north sigma_east sigma_up local_north local_east ellipse_major ellipse_minor "
    "ellipse_azimuth block level grid_east grid_north point_scale convergence shift_north shift_east shift_up "
    "horizontal_95 vertical_95";

/// For latitudes, then longitudes.
constexpr std::array<std::string_view, 2> kPositiveSide{"n north", "e east"};
constexpr std::array<std::string_view, 2> kNegativeSide{"s south", "w west"};

}  // namespace

bool has_coordinates(std::span<const Heading> headings) {
  const auto has = [&](std::string_view pattern) { return find_column(headings, pattern) != kNone; };
  const std::array<std::string_view, 4> kinds{"x | z | up", kLatitude, kEllipsoidalHeight, kHeight};
  return (has(kNorthing) && has(kEasting)) || std::ranges::any_of(kinds, has);
}

CoordinateColumns::CoordinateColumns(Table& table, Reading& reading) : table_(table), reading_(reading) {
  sigma_local_ = claim("sigma north", "sigma east", "sigma up");
  sigma_cartesian_ = claim("sigma x", "sigma y", "sigma z");
  if (is_of_results_) table_.pass_over_named(kStationResultColumns);
  local_ = claim(kNorthing, kEasting, "up ?z");
  cartesian_ = claim("x", "y", "z");
  geographic_ = claim(kLatitude, kLongitude, kEllipsoidalHeight);
  if (geographic_[kNorth] != kNone) hemispheres_ = table_.claim_all(kHemisphere);
  claim_heights();
  for (const Triple& pair : {local_, cartesian_, geographic_}) {
    if ((pair[0] == kNone) != (pair[1] == kNone))
      throw InputError(fmt::format("a horizontal coordinate lacks its partner: {}; and {}",
                                   describe_columns(table_.headings()), kStationColumnsNeeded));
  }
  if (local_[kNorth] != kNone) grid_ = grid_of(reading);
}

CoordinateColumns::Triple CoordinateColumns::claim(std::string_view first, std::string_view second,
                                                   std::string_view third) {
  return {table_.claim(first), table_.claim(second), table_.claim(third)};
}

void CoordinateColumns::claim_heights() {
  const bool has_latitude = geographic_[kNorth] != kNone;
  height_ = table_.claim(kHeight);
  if (height_ == kNone && geographic_[kUp] != kNone) height_ = table_.claim("h");
  if (height_ != kNone && table_.headings()[height_].text.starts_with("h") && is_capital_h(geographic_[kUp]) &&
      !table_.headings()[height_].has("height"))
    std::swap(height_, geographic_[kUp]);
  if (is_capital_h(geographic_[kUp]) && has_latitude && height_ == kNone)
    table_.warn("the column H is taken as the ellipsoidal height; call it height if it is above the geoid");
  if (height_ == kNone && cartesian_[0] == kNone) std::swap(height_, cartesian_[2]);  // Z without X is an elevation
  geoid_ = table_.claim("geoid ?height ?ht ?north");
  if (geoid_ == kNone && has_latitude && local_[kEast] == kNone && local_[kNorth] != kNone &&
      table_.headings()[local_[kNorth]].text == "N")
    std::swap(geoid_, local_[kNorth]);
}

bool CoordinateColumns::is_capital_h(Index column) const {
  return column != kNone && table_.headings()[column].rank("h") != kNone && table_.headings()[column].text[0] == 'H';
}

bool CoordinateColumns::is_on_grid() const {
  return grid_ != nullptr && (table_.has(local_[kNorth]) || table_.has(local_[kEast])) &&
         !table_.has(geographic_[kNorth]);
}

/// Beside grid coordinates that name no unit, a height that names none is in the grid's too.
double CoordinateColumns::length(Index column) {
  if (!table_.has(column)) return NAN;
  double unit = table_.row_unit(unit_);
  if (std::isnan(unit) && is_on_grid() && grid_->unit() != 1 && table_.unit(local_[kNorth]).empty() &&
      table_.unit(column).empty()) {
    unit = grid_->unit();
    if (!std::exchange(warned_of_grid_unit_, true))
      table_.warn(fmt::format("the column {} names no unit, and is taken in that of the projection, {:.9g} m",
                              quote(table_.headings()[column].text), unit));
  }
  return table_.length(column, "coordinate", unit);
}

/// In the grid's own unit, which is also that of a column that names none.
double CoordinateColumns::grid_coordinate(int axis) {
  const double unit = table_.row_unit(unit_);
  return table_.length(local_[axis], "coordinate", std::isnan(unit) ? grid_->unit() : unit) / grid_->unit();
}

/// The hemisphere may stand in the cell, in a column of its own, or in the heading; the first of these counts.
double CoordinateColumns::geographic_angle(int axis) {
  const Index column = geographic_[axis];
  const bool is_pointed = reading_.options.angles == AngleUnit::hp && !is_of_results_;
  const std::string_view what = axis == kNorth ? "latitude" : "longitude";
  const double angle = table_.angle(column, what, is_pointed ? AngleUnit::hp : AngleUnit::degrees).radians;
  const std::string_view cell = table_.peek(column);
  const char positive = kPositiveSide[axis][0];
  const bool says_positive = to_lower(cell.front()) == positive || to_lower(cell.back()) == positive;
  for (const Index own : hemispheres_) {
    const std::string side = lower_case(table_.peek(own));
    const bool is_negative = is_listed(side, kNegativeSide[axis]);
    if (!is_negative && !is_listed(side, kPositiveSide[axis])) continue;
    if (is_negative ? says_positive : angle < 0)
      throw InputError(
          fmt::format("the {} {} is not in the hemisphere {}", what, quote(cell), quote(table_.peek(own))));
    table_.text(own);
    return is_negative ? -std::abs(angle) : angle;
  }
  return !says_positive && table_.headings()[column].has(axis == kNorth ? "south" : "west") ? -std::abs(angle) : angle;
}

void CoordinateColumns::read(StationRow& row) {
  for (int axis = 0; axis < 3; ++axis) {
    if (axis == kUp || !is_on_grid()) row.local[axis] = length(local_[axis]);
    row.cartesian[axis] = length(cartesian_[axis]);
    if (axis != kUp && table_.has(geographic_[axis])) row.geographic[axis] = geographic_angle(axis);
  }
  if (is_on_grid()) row.geographic = grid_->to_geographic(grid_coordinate(kEast), grid_coordinate(kNorth));
  row.geographic[kUp] = length(geographic_[kUp]);
  row.height = length(height_);
  for (const Vector3& pair : {row.local, row.cartesian, row.geographic}) {
    if (std::isnan(pair[0]) != std::isnan(pair[1]))
      throw InputError("a station needs both horizontal coordinates, or neither");
  }
}

void CoordinateColumns::read_sigmas(StationRow& row) {
  for (int axis = 0; axis < 3; ++axis) {
    row.sigma_local[axis] = length(sigma_local_[axis]);
    row.sigma_cartesian[axis] = length(sigma_cartesian_[axis]);
  }
}

void CoordinateColumns::leave(Index column, double& value) {
  if (std::isnan(std::exchange(value, NAN))) return;
  reading_.unread.note(fmt::format("beside other coordinates, the column {}", quote(table_.headings()[column].text)),
                       table_.peek(column));
}

void CoordinateColumns::choose(StationRow& row) {
  if (is_of_results_) return;
  const auto has = [](double value) { return !std::isnan(value); };
  const bool has_latitude = has(row.geographic[kNorth]);
  for (const int axis : {kNorth, kEast}) {
    if (has_latitude) leave(local_[axis], row.local[axis]);
    if (has_latitude || has(row.local[axis])) leave(cartesian_[axis], row.cartesian[axis]);
  }
  if (has_latitude || reading_.builder.network().ellipsoid || !reading_.options.ellipsoid.empty()) {
    if (!has(row.cartesian[0])) leave(cartesian_[2], row.cartesian[2]);
    if (has(row.cartesian[2])) leave(geographic_[kUp], row.geographic[kUp]);
    if (has(row.cartesian[2]) || has(row.geographic[kUp])) leave(local_[kUp], row.local[kUp]);
    return apply_geoid(row);
  }
  // The plane knows nothing of an ellipsoid, so h comes last.
  if (has(row.local[kUp])) leave(cartesian_[2], row.cartesian[2]);
  if (has(row.cartesian[2])) leave(height_, row.height);
  if (has(row.local[kUp]) || has(row.cartesian[2]) || has(row.height)) leave(geographic_[kUp], row.geographic[kUp]);
}

/// h = H + N gives the one of the two heights that is missing. Beside both, N is reported unless it agrees with them.
void CoordinateColumns::apply_geoid(StationRow& row) {
  constexpr double kRounding = 0.0016;  // of three values in millimetres
  if (!table_.has(geoid_) || std::isnan(row.geographic[kNorth]) || !reading_.options.geoids.empty()) return;
  double& ellipsoidal = std::isnan(row.local[kUp]) ? row.geographic[kUp] : row.local[kUp];
  if (std::isnan(ellipsoidal) && std::isnan(row.height)) return;
  double undulation = length(geoid_);
  if (std::isnan(ellipsoidal)) ellipsoidal = row.height + undulation;
  if (std::isnan(row.height)) row.height = ellipsoidal - undulation;
  if (std::abs(ellipsoidal - row.height - undulation) > kRounding) leave(geoid_, undulation);
}

}  // namespace struve::tables
