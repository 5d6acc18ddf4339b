// Critical values and error ellipses against figures from elsewhere. The constants were found by bisection on the tail
// probabilities, with mpmath at 30 digits; for τ by integrating its density, which is (1 − τ²/r)^((r − 3)/2) in shape.

#include <fmt/core.h>

#include <catch2/catch.hpp>

#include "solver/quality/distributions.hpp"
#include "tests/support/networks.hpp"

namespace struve::test {
namespace {

Approx to_ten_digits(double value) { return Approx(value).epsilon(1e-10); }

TEST_CASE("critical values are right to ten digits, up to the size of a continent") {
  CHECK(normal_critical_value(0.05) == to_ten_digits(1.95996398454));
  CHECK(normal_critical_value(0.001) == to_ten_digits(3.29052673149));
  CHECK(normal_critical_value(1e-9) == to_ten_digits(6.10941020487));

  CHECK(chi_square_critical_value(1, 0.975) == to_ten_digits(0.000982069117175));
  CHECK(chi_square_critical_value(1, 0.025) == to_ten_digits(5.02388618731));
  CHECK(chi_square_critical_value(3, 0.001) == to_ten_digits(16.2662361962));
  CHECK(chi_square_critical_value(3, 1e-9) == to_ten_digits(44.8412753306));
  CHECK(chi_square_critical_value(100, 0.025) == to_ten_digits(129.561197186));
  CHECK(chi_square_critical_value(5e7, 0.975) == to_ten_digits(49980402.2545));
  CHECK(chi_square_critical_value(5e7, 0.025) == to_ten_digits(50019601.5341));

  CHECK(tau_critical_value(1, 0.05) == 1);  // with one redundant observation every |τ| is 1
  CHECK(tau_critical_value(2, 0.05) == to_ten_digits(std::sqrt(2) * std::cos(0.025 * kPi)));  // τ/√2 is a random cosine
  CHECK(tau_critical_value(3, 0.05) == to_ten_digits(std::sqrt(3) * 0.95));                   // τ is uniform
  CHECK(tau_critical_value(5, 0.05) == to_ten_digits(1.81434857988));
  CHECK(tau_critical_value(10, 0.01) == to_ten_digits(2.32359841973));
  CHECK(tau_critical_value(30, 0.001) == to_ten_digits(3.07845649495));
  CHECK(tau_critical_value(1000, 1e-5) == to_ten_digits(4.3989807287));
  CHECK(tau_critical_value(5e7, 1e-9) == to_ten_digits(6.10940915635));

  CHECK(risk_of_each(0.05, 12) == to_ten_digits(0.00426531877756));
  CHECK(risk_of_each(0.05, 7.5e7) == to_ten_digits(6.839105916e-10));
}

TEST_CASE("an adjustment of 12 observations with 10 to spare tests them at the right values") {
  std::string text = "struve-network 1\nsurface plane\nstation O up=0 fixed\nstation A up=1\nstation B up=2\n";
  for (int run = 0; run < 6; ++run)
    text += fmt::format("height-difference O A 1.00{0} 0.002\nheight-difference A B 1.00{0} 0.002\n", run);
  const Summary summary = adjust(parse(text)).summary;
  REQUIRE(summary.redundancy == 10);
  CHECK(10 * square(summary.sigma0_lower) == to_ten_digits(3.24697278024));
  CHECK(10 * square(summary.sigma0_upper) == to_ten_digits(20.4831773508));
  CHECK(summary.critical_w == to_ten_digits(2.85784262395));
  CHECK(summary.critical_tau == to_ten_digits(2.48016803026));
  CHECK(summary.critical_vector == to_ten_digits(10.8105028747));
}

// A polar point is uncertain by the distance's sigma along its sight, and by the azimuth's times the length across it.
TEST_CASE("the ellipse of a polar point lies along or across its sight, in every quadrant and frame") {
  const auto [surface, origin] = GENERATE(table<std::string, std::string>({{"plane", "5e6 3e6"},
                                                                           {"plane\naxes en clockwise", "5e6 3e6"},
                                                                           {"plane\naxes sw clockwise", "0 0"},
                                                                           {"ellipsoid GRS80", "-33 151"}}));
  const double along = GENERATE(0.002, 0.03);
  const double across = 200 * 10 * kArcSecond;
  for (const double azimuth : {0, 20, 90, 135, 179, 200, 290}) {
    CAPTURE(surface, along, azimuth);
    const Adjustment adjusted =
        adjust(parse(fmt::format("struve-network 1\nsurface {}\nangles deg\nstation O {} fixed\nstation P\n"
                                 "distance O P 200 {}\nazimuth O P {} 10\n",
                                 surface, origin, along, azimuth)));
    const ErrorEllipse ellipse = adjusted.errors(station(adjusted, "P")).ellipse();
    CHECK(ellipse.major == Approx(std::max(along, across)).epsilon(1e-4));
    CHECK(ellipse.minor == Approx(std::min(along, across)).epsilon(1e-4));
    // The meridians converge by 0.0012° over the sight.
    CHECK(std::abs(std::remainder(ellipse.azimuth / kDegree - azimuth - (along > across ? 0 : 90), 180)) < 0.002);
    CHECK((ellipse.azimuth >= 0 && ellipse.azimuth <= kPi));
  }
}

// Two equal distances that cross at the angle γ give semi-axes σ / (√2 sin γ/2) and σ / (√2 cos γ/2), the longer one
// across their bisector.
TEST_CASE("the ellipse of a cut by two distances is as long as the textbooks say") {
  for (const double crossing : {80.0, 30.0, 1.0, 0.05}) {
    CAPTURE(crossing);
    std::string text =
        "struve-network 1\nsurface plane\nstation P 0 0\ndistance P A 1000 0.01\ndistance P B 1000 0.01\n";
    for (const auto& [name, azimuth] : {std::pair('A', 25 - crossing / 2), {'B', 25 + crossing / 2}}) {
      text += fmt::format("station {} {} {} fixed\n", name, 1000 * std::cos(azimuth * kDegree),
                          1000 * std::sin(azimuth * kDegree));
    }
    const Adjustment adjusted = adjust(parse(text));
    const ErrorEllipse ellipse = adjusted.errors(station(adjusted, "P")).ellipse();
    CHECK(ellipse.major == Approx(0.01 / (std::sqrt(2) * std::sin(crossing / 2 * kDegree))).epsilon(1e-6));
    CHECK(ellipse.minor == Approx(0.01 / (std::sqrt(2) * std::cos(crossing / 2 * kDegree))).epsilon(1e-6));
    CHECK(ellipse.azimuth / kDegree == Approx(115).epsilon(1e-6));
  }
}

}  // namespace
}  // namespace struve::test
