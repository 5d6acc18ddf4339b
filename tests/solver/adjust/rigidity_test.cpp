#include <Eigen/Eigenvalues>
#include <catch2/catch.hpp>

#include "datasets/random.hpp"
#include "solver/classic/matrices.hpp"
#include "solver/network/network_builder.hpp"
#include "tests/support/networks.hpp"

namespace struve::test {
namespace {

constexpr Index kStations = 12;

/// Too few observations between near stations of a crooked grid: hinges, islands and loose ends come by chance.
Network sparse_network(std::uint64_t seed) {
  Random random(seed);
  NetworkBuilder builder;
  builder.set_surface(std::nullopt);
  for (Index station = 0; station < kStations; ++station) {
    const Index row = station / 3;
    const Index column = station % 3;
    builder.add_station(std::to_string(station),
                        {500 * (row + random.uniform() / 2), 500 * (column + random.uniform() / 2), 0}, kHorizontal,
                        station < 2 ? kHorizontal : 0);
  }
  for (Index from = 0; from < kStations; ++from) {
    const Index series = random.uniform() < 0.4 ? builder.begin_series(from) : kNone;
    for (Index to = std::max(from - 4, 0); to < std::min(from + 5, kStations); ++to) {
      const Vector3 line = builder.network().stations[to].given - builder.network().stations[from].given;
      if (to > from && random.uniform() < 0.4)
        builder.add({.value = norm(line), .sigma = 0.003, .from = from, .to = to});
      if (to == from || series == kNone || random.uniform() < 0.5) continue;
      builder.add({.value = std::atan2(line[kEast], line[kNorth]),
                   .sigma = 1e-5,
                   .from = from,
                   .to = to,
                   .series = series,
                   .kind = Kind::direction});
    }
  }
  return builder.finish();
}

/// From the pseudo-inverse of the dense normal matrix: each station's error to the north, or NaN if it can move.
/// Empty if the rank is doubtful.
std::vector<double> errors_by_eigenvectors(const Network& network) {
  const Inputs inputs(network, {});
  const Selection all(inputs.job(), Roles::as_given);
  const Estimate given(inputs.job().network);
  const Layout layout(inputs.job(), all, Census(inputs.job(), all), given);
  const StandardizedEquations equations = standardized_equations({inputs.job(), all, layout, given});
  Eigen::MatrixXd design = Eigen::MatrixXd::Zero(size_of(equations.misclosures), layout.size());
  for (const auto& [row, column, value] : equations.design) design(row, column) = value;
  const Eigen::VectorXd scale = design.colwise().norm().cwiseInverse();
  design *= scale.asDiagonal();
  const Eigen::SelfAdjointEigenSolver<Eigen::MatrixXd> spectrum(design.transpose() * design);
  const Eigen::Index defect = (spectrum.eigenvalues().array() < 1e-13).count();
  if (spectrum.eigenvalues()[defect] < 1e-7) return {};
  const Eigen::Index rank = layout.size() - defect;
  std::vector<double> errors(kStations, NAN);
  for (Index station = 0; station < kStations; ++station) {
    const Index north = layout.unknowns.of_station(station, kNorth);
    if (north == kNone || spectrum.eigenvectors().block(north, 0, 2, defect).norm() > 1e-7) continue;
    errors[station] = scale[north] * std::sqrt(spectrum.eigenvectors().row(north).tail(rank).cwiseAbs2().dot(
                                         spectrum.eigenvalues().tail(rank).cwiseInverse()));
  }
  return errors;
}

}  // namespace

TEST_CASE("exactly the determined stations of a random sparse network get errors") {
  const double noise = GENERATE(0, 1);
  int partly_solved = 0;
  for (std::uint64_t seed = 0; seed < 400; ++seed) {
    Network network = sparse_network(seed);
    const std::vector<double> expected = errors_by_eigenvectors(network);
    if (expected.empty()) continue;
    Random random(seed);
    for (Observation& own : network.observations) own.value += noise * own.sigma * random.normal();
    for (Station& own : network.stations.slice(2, kStations))
      own.given = own.given + 0.05 * noise * Vector3{random.normal(), random.normal(), 0};
    CAPTURE(noise, seed);
    if (std::ranges::all_of(expected, [](double error) { return std::isnan(error); })) {
      try {
        const Adjustment result = adjust(network);
        for (Index station = 0; station < kStations; ++station) CHECK(result.errors(station).estimated == 0);
      } catch (const UnsolvableError&) {
        SUCCEED();
      }
      continue;
    }
    const Adjustment result =
        adjust(network, {.factor = {.solver = seed % 3 == 0 ? Solver::cholmod : Solver::automatic}, .a_priori = true});
    CAPTURE(result.warnings());
    partly_solved += result.is_solved() ? 0 : 1;
    for (Index station = 0; station < kStations; ++station) {
      CAPTURE(station);
      CHECK(std::isnan(result.sigma(station, kNorth)) == std::isnan(expected[station]));
      // Noise moves a weak figure, and so changes its errors.
      if (noise == 0 && !std::isnan(expected[station]))
        CHECK(result.sigma(station, kNorth) == Approx(expected[station]).epsilon(1e-4));
    }
  }
  CHECK(partly_solved > 50);
}

}  // namespace struve::test
