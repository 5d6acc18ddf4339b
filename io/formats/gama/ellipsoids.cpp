#include "io/formats/gama/ellipsoids.hpp"

#include "io/formats/reading.hpp"

namespace struve::gama {
namespace {

struct Shape {
  std::string_view name;
  double axis;
  double inverse_flattening;
};

constexpr Shape by_axes(std::string_view name, double major, double minor) {
  return {name, major, major / (major - minor)};
}

/// Those of Gama's list, xml/ellipsoids.xml, that struve lacks or defines otherwise.
constexpr std::array kShapes{
    by_axes("airy", 6377563.396, 6356256.910),
    by_axes("airy_mod", 6377340.189, 6356034.446),
    Shape{"andrae1876", 6377104.43, 300},
    Shape{"apl1965", 6378137, 298.25},
    Shape{"australian", 6378160, 298.25},
    by_axes("bessel", 6377397.15508, 6356078.96290),
    Shape{"bessel_nam", 6377483.865, 299.1528128},
    by_axes("clarke1858a", 6378361, 6356685),
    by_axes("clarke1858b", 6378558, 6355810),
    by_axes("clarke1880", 6378316, 6356582),
    Shape{"clarke1880m", 6378249.145, 293.4663},
    Shape{"cpm1799", 6375738.7, 334.29},
    Shape{"delambre", 6376428, 311.5},
    Shape{"engelis", 6378136.05, 298.2566},
    Shape{"everest1848", 6377304.063, 300.8017},
    Shape{"everest1856", 6377301.243, 300.8017},
    Shape{"everest1869", 6377295.664, 300.8017},
    Shape{"everest_ss", 6377298.556, 300.8017},
    Shape{"fischer1968", 6378150, 298.3},
    Shape{"fisher1960", 6378166, 298.3},
    Shape{"fisher1960m", 6378155, 298.3},
    Shape{"hough", 6378270, 297},
    Shape{"iau76", 6378140, 298.257},
    Shape{"kaula", 6378163, 298.24},
    Shape{"lerch", 6378139, 298.257},
    Shape{"mercury", 6378166, 298.3},
    Shape{"merit", 6378137, 298.257},
    Shape{"mprts", 6397300, 191},
    by_axes("new_intl", 6378157.5, 6356772.2),
    Shape{"nwl1965", 6378145, 298.25},
    by_axes("plessis", 6376523, 6355863),
    Shape{"sa1969", 6378160, 298.25},
    Shape{"schott", 6378157, 304.5},
    by_axes("se_asia", 6378155, 6356773.3205),
    Shape{"sgs85", 6378136, 298.257},
    by_axes("walbeck", 6376896, 6355834.8467),
    Shape{"wgs60", 6378165, 298.3},
    Shape{"wgs66", 6378145, 298.25},
};

}  // namespace

Ellipsoid ellipsoid_named(std::string_view name) {
  for (const Shape& shape : kShapes) {
    if (is_word(name, shape.name)) return Ellipsoid::from_inverse_flattening(shape.axis, shape.inverse_flattening);
  }
  return struve::ellipsoid_named(name);
}

}  // namespace struve::gama
