#include "io/formats/snap/systems.hpp"

#include <fmt/core.h>

#include <complex>

#include "io/formats/snap/lines.hpp"

namespace struve::snap {
namespace {

using Form = CoordinateSystem::Form;

// The figures are those that Land Information New Zealand publishes with SNAP, in coordsys.def.

/// A cadastral circuit of 1949. That of 2000 has the same origin, less its fractions of a second.
struct Circuit {
  std::string_view name;
  double meridian;
  double latitude;
  double scale = 1;
};
constexpr auto kCircuits =
    std::to_array<Circuit>({{"AMUR", 173.01013339, -42.68911658},          {"BLUF", 168.3428720, -46.60000961},
                            {"BULL", 171.58126006, -41.81080286},          {"COLL", 172.6720465, -40.71475906},
                            {"EDEN", 174.76433936, -36.87986528, 0.9999},  {"GAWL", 171.36074847, -43.74871156},
                            {"GREY", 171.54977131, -42.33369428},          {"HAWK", 176.67368053, -39.65092931},
                            {"HOKI", 170.9799935, -42.88632236},           {"JACK", 168.6062670, -43.97780289},
                            {"KARA", 172.10902819, -41.28991153},          {"LIND", 169.46775508, -44.73526797},
                            {"MARL", 173.80207411, -41.54448667},          {"NELS", 173.29931681, -41.27454472},
                            {"NICH", 168.39864119, -45.13290258},          {"OBSE", 170.62859517, -45.81619661},
                            {"OKAR", 170.26092583, -43.11012814},          {"PLEA", 172.72719358, -43.59063758},
                            {"PLEN", 176.46619725, -37.76124981},          {"POVE", 177.88563628, -38.62470278},
                            {"TAIE", 170.28258911, -45.86151336, 0.99996}, {"TARA", 174.22801175, -39.13575831},
                            {"TIMA", 171.05725083, -44.40222036},          {"TUHI", 175.64003681, -39.51247039},
                            {"WAIR", 175.64734967, -40.92553264},          {"WANG", 175.48809961, -40.24194714},
                            {"WELL", 174.77662311, -41.30131964},          {"YORK", 167.73886178, -45.56372617}});
constexpr double kMetreOf1949 = 0.999998261;
constexpr double kYard = 0.91439841;
constexpr double kLink = 0.20116765;

struct Grid {
  std::string_view code;
  std::string_view datum;
  TransverseMercator grid;
};
constexpr auto kGrids = std::to_array<Grid>({
    {"NZTM", "NZGD2000", {173, 0, 0.9996, 1.6e6, 1e7}},
    {"CITM2000", "NZGD2000", {-176.5, 0, 1, 3.5e6, 1e7}},
    {"AITM2000", "ITRF96", {179, 0, 1, 3.5e6, 1e7}},
    {"AKTM2000", "ITRF96", {166, 0, 1, 3.5e6, 1e7}},
    {"CATM2000", "ITRF96", {169, 0, 1, 3.5e6, 1e7}},
    {"RITM2000", "ITRF96", {-178, 0, 1, 3.5e6, 1e7}},
    {"UTM58", "ITRF96", {165, 0, 0.9996, 5e5, 1e7}},
    {"UTM59", "ITRF96", {171, 0, 0.9996, 5e5, 1e7}},
    {"UTM60", "ITRF96", {177, 0, 0.9996, 5e5, 1e7}},
    {"NNAT", "NZGD1949", {175.5, -39, 1, 3e5, 4e5, kYard}},
    {"SNAT", "NZGD1949", {171.5, -44, 1, 5e5, 5e5, kYard}},
    {"NNAT_L", "NZGD1949", {175.5, -39, 1, 0, 0, kLink}},
    {"SNAT_L", "NZGD1949", {171.5, -44, 1, 0, 0, kLink}},
    {"CITM1979", "CHAT1979", {-176.5, -44, 1, 3.5e5, 6.5e5}},
    {"FMG", "FIJI", {178.75, -17, 0.99985, 2e6, 4e6}},
});

struct Datum {
  std::string_view pattern;
  double axis;
  double inverse_flattening;
};
constexpr double kGrs80 = 298.257222101;
constexpr auto kDatums = std::to_array<Datum>({
    {"NZGD2000", 6378137, kGrs80},
    {"ITRF??*", 6378137, kGrs80},
    {"RSRGD2000", 6378137, kGrs80},
    {"GDA94", 6378137, kGrs80},
    {"GDA2020", 6378137, kGrs80},
    {"WGS84*", 6378137, 298.257223563},
    {"WGS72", 6378135, 298.26},
    {"FIJI", 6378135, 298.26},
    {"NZGD1949", 6378388, 297},
    {"CHAT1979", 6378388, 297},
    {"CAMPAREA", 6378388, 297},
    {"AGD66", 6378160, 298.25},
    {"AGD84", 6378160, 298.25},
});

std::optional<CoordinateSystem::Definition> circuit_named(std::string_view code) {
  const auto* circuit = std::ranges::find(kCircuits, code.substr(0, 4), &Circuit::name);
  if (circuit == kCircuits.end()) return std::nullopt;
  const std::string_view ending = code.substr(4);
  const auto [name, meridian, latitude, scale] = *circuit;
  if (ending == "TM2000") {
    const auto whole_seconds = [](double degrees) { return std::trunc(degrees * 3600) / 3600; };
    return {
        {"NZGD2000", Form::transverse_mercator, {whole_seconds(meridian), whole_seconds(latitude), scale, 4e5, 8e5}}};
  }
  if (ending == "_L")
    return {{"NZGD1949", Form::transverse_mercator, {meridian, latitude, name == "EDEN" ? 1 : scale, 0, 0, kLink}}};
  if (ending != "TM1949" && !ending.empty()) return std::nullopt;
  const auto [east, north] = name == "BLUF" ? std::pair(300002.66, 699999.58) : std::pair(3e5, 7e5);
  return {{"NZGD1949", Form::transverse_mercator, {meridian, latitude, scale, east, north, kMetreOf1949}}};
}

CoordinateSystem::Definition definition_of(std::string_view given) {
  std::string code = capitals(trim(given.substr(0, given.find_first_of("(/@"))));
  if (matches("NZGD2000_2???????*", code)) code.erase(8, 9);  // a version of the deformation model
  if (const auto circuit = circuit_named(code)) return *circuit;
  if (const auto* found = std::ranges::find(kGrids, code, &Grid::code); found != kGrids.end())
    return {std::string(found->datum), Form::transverse_mercator, found->grid};
  if (code == "NZMG") return {"NZGD1949", Form::map_grid};
  if (const double zone = code.starts_with("MGA94-") ? plain_number(code.substr(6)) : NAN; zone >= 48 && zone <= 58)
    return {"GDA94", Form::transverse_mercator, {6 * zone - 183, 0, 0.9996, 5e5, 1e7}};
  const std::size_t cartesian = code.find("_XYZ");
  if (cartesian == std::string::npos) return {code};
  return {code.erase(cartesian, 4), Form::geocentric};
}

Ellipsoid ellipsoid_of(const CoordinateSystem::Definition& definition, std::string_view code) {
  const auto* found =
      std::ranges::find_if(kDatums, [&](const Datum& datum) { return matches(datum.pattern, definition.datum); });
  if (found == kDatums.end() || definition.datum.find(' ') != std::string::npos) {
    throw InputError(fmt::format(
        "the coordinate system {} is not one that struve knows; convert the stations to latitude and longitude",
        quote(code)));
  }
  return Ellipsoid::from_inverse_flattening(found->axis, found->inverse_flattening);
}

/// The New Zealand Map Grid is a complex polynomial of isometric latitude and longitude (Reilly, 1973).
Vector3 from_map_grid(double east, double north, double axis) {
  using Complex = std::complex<double>;
  constexpr auto kGridSeries = std::to_array<Complex>({{0.7557853228, 0},
                                                       {0.249204646, 0.003371507},
                                                       {-0.001541739, 0.041058560},
                                                       {-0.10162907, 0.01727609},
                                                       {-0.26623489, -0.36249218},
                                                       {-0.6870983, -1.1651967}});
  constexpr std::array kLatitudeSeries{1.5627014243, 0.5185406398, -0.03333098, -0.1052906, -0.0368594,
                                       0.007317,     0.01220,      0.00394,     -0.0013};
  constexpr int kNewtonSteps = 6;  // four reach the rounding error anywhere in the country
  const Complex grid = Complex(north - 6023150, east - 2510000) / axis;
  Complex isometric = grid / kGridSeries[0];
  for (int step = 0; step < kNewtonSteps; ++step) {
    Complex value = -grid;
    Complex slope = 0;
    Complex power = 1;
    for (std::size_t term = 0; term < kGridSeries.size(); ++term) {
      slope += static_cast<double>(term + 1) * kGridSeries.at(term) * power;
      power *= isometric;
      value += kGridSeries.at(term) * power;
    }
    isometric -= value / slope;
  }
  double latitude = 0;  // from the origin, in 10⁵ seconds
  for (std::size_t term = kLatitudeSeries.size(); term-- > 0;)
    latitude = (latitude + kLatitudeSeries.at(term)) * isometric.real();
  return {-41 * kDegree + latitude * 1e5 * kArcSecond, 173 * kDegree + isometric.imag(), 0};
}

}  // namespace

CoordinateSystem::CoordinateSystem(std::string_view code)
    : definition_(definition_of(code)),
      ellipsoid_(ellipsoid_of(definition_, code)),
      has_vertical_datum_(code.find('/') != std::string_view::npos) {
  if (form() == Form::transverse_mercator)
    origin_arc_ = ellipsoid_.to_grid({definition_.grid.origin_latitude * kDegree, 0, 0}, 0).north;
}

Vector3 CoordinateSystem::geographic(const Vector3& coordinates) const {
  if (form() == Form::geocentric) return ellipsoid_.geographic(coordinates);
  const auto [east, north, height] = coordinates;
  if (form() == Form::geodetic) return {north * kDegree, east * kDegree, height};
  const TransverseMercator& grid = definition_.grid;
  const double metres = grid.unit / grid.scale;
  Vector3 position = form() == Form::map_grid
                         ? from_map_grid(east, north, ellipsoid_.semi_major_axis())
                         : ellipsoid_.from_grid((north - grid.false_north) * metres + origin_arc_,
                                                (east - grid.false_east) * metres, central_meridian());
  position[kUp] = height;
  return position;
}

}  // namespace struve::snap
