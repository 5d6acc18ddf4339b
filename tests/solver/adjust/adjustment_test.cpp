#include <catch2/catch.hpp>

#include "tests/support/networks.hpp"

namespace struve::test {
namespace {

constexpr std::array kKinds{NetworkKind::plane,    NetworkKind::ellipsoid, NetworkKind::gnss,
                            NetworkKind::traverse, NetworkKind::levelling, NetworkKind::hubs};

double sum_of_redundancies(const Adjustment& adjustment) {
  double sum = 0;
  for (const ObservationQuality& quality : adjustment.analysis.quality.observations) sum += quality.redundancy;
  return sum;
}

Network set_free(Network network) {
  for (Station& station : network.stations) station.fixed = 0;
  return network;
}

}  // namespace

TEST_CASE("generated networks give back their truth within their errors", "[threads]") {
  const NetworkKind kind = GENERATE(from_range(kKinds));
  const GeneratedNetwork truth = generate_network({.kind = kind, .stations = 6000, .seed = 5});
  const Adjustment result = adjust(truth.network);
  CAPTURE(kind, result.warnings());
  REQUIRE(result.is_solved());
  CHECK(result.passes_checks());
  const auto redundancy = static_cast<double>(result.summary.redundancy);
  CHECK(std::abs(result.summary.sigma0 - 1) < 4 / std::sqrt(2 * redundancy));
  CHECK(sum_of_redundancies(result) == Approx(redundancy).epsilon(1e-5));
  double squares = 0;
  double count = 0;
  double largest = 0;
  for (Index station = 0; station < size_of(truth.positions); ++station) {
    const Vector3 error = result.estimate().shift_from(station, truth.positions[station]);
    for (int axis = 0; axis < 3; ++axis) {
      if (std::isnan(result.sigma(station, axis))) continue;
      largest = std::max(largest, std::abs(error[axis]) / result.sigma(station, axis));
      squares += square(error[axis] / result.sigma(station, axis));
      ++count;
    }
  }
  CHECK(largest < 5);
  CHECK(std::sqrt(squares / count) == Approx(1).margin(0.5));  // wide, because neighbours err together
  for (Index index = 0; index < size_of(truth.parameters); ++index) {
    CHECK(std::abs(result.estimate().parameters[index] - truth.parameters[index]) < 4 * result.parameter_error(index));
  }
}

TEST_CASE("the selected inverse and the moduli of every solver agree with the dense path") {
  const NetworkKind kind = GENERATE(from_range(kKinds));
  const bool free = GENERATE(false, true);
  Network network = generated(120, kind, 11 + static_cast<int>(kind));
  if (free) network = set_free(std::move(network));
  const Adjustment dense = adjust(network, {.factor = {.solver = Solver::dense}, .free = free});
  const int axis = kind == NetworkKind::levelling ? kUp : kEast;
  const std::vector<std::vector<Adjustment::Coefficient>> functions{{{{20, axis}}},
                                                                    {{{30, axis}, 2}, {{110, axis}, -1}}};
  for (const Solver solver : {Solver::cholmod, Solver::multifrontal, Solver::out_of_core}) {
    const Adjustment sparse =
        adjust(network, {.factor = {.solver = solver},
                         .ordering = solver == Solver::cholmod ? Ordering::metis : Ordering::automatic,
                         .free = free});
    CAPTURE(kind, free, solver);
    REQUIRE(sparse.is_solved());
    CHECK(differences(sparse, dense).position < 1e-6);
    CHECK(differences(sparse, dense).error < 1e-5);
    CHECK(sparse.summary.vpv == Approx(dense.summary.vpv).epsilon(1e-6));
    CHECK(sum_of_redundancies(sparse) == Approx(sparse.summary.redundancy).epsilon(1e-5));
    CHECK(sparse.covariance(functions)(0, 0) == Approx(square(dense.sigma(20, axis))).epsilon(1e-6));
    CHECK(sparse.covariance(functions)(1, 0) == Approx(dense.covariance(functions)(0, 1)).epsilon(1e-6));
  }
}

TEST_CASE("the defect of a free network is what its observations leave open") {
  const auto [kind, without, defect] = GENERATE(
      table<NetworkKind, std::vector<Kind>, Count>({{NetworkKind::traverse, {}, 2},
                                                    {NetworkKind::traverse, {Kind::azimuth}, 3},
                                                    {NetworkKind::traverse, {Kind::azimuth, Kind::distance}, 4},
                                                    {NetworkKind::plane, {}, 3},
                                                    {NetworkKind::ellipsoid, {Kind::azimuth}, 4},
                                                    {NetworkKind::gnss, {}, 3},
                                                    {NetworkKind::levelling, {}, 1}}));
  Network network = set_free(generated(60, kind));
  for (Observation& observation : network.observations)
    observation.ignored = std::ranges::count(without, observation.kind) > 0;
  CHECK_THROWS_WITH(adjust(network), Catch::Contains("--free"));
  const Adjustment result = adjust(network, {.free = true});
  CAPTURE(kind, defect, result.warnings());
  CHECK(result.is_solved());
  CHECK(result.summary.defect == defect);
  if (network.ellipsoid) return;
  Vector3 mean{};
  for (Index station = 0; station < 60; ++station)
    mean = mean + 1.0 / 60 * result.estimate().shift_from(station, network.stations[station].given);
  CHECK(norm(mean) < 1e-5 * result.sigma(0, kind == NetworkKind::levelling ? kUp : kEast));
}

TEST_CASE("coordinates for the fixed stations alone give the same result") {
  const NetworkKind kind = GENERATE(from_range(kKinds));
  const std::uint64_t seed = GENERATE(1, 2);
  const Adjustment without =
      adjust(generate_network({.kind = kind, .stations = 4000, .seed = seed, .coordinates = false}).network);
  CAPTURE(kind, seed, without.warnings());
  const Differences found = differences(without, adjust(generated(4000, kind, seed)));
  CHECK(found.position < 1e-5);
  CHECK(found.error < 1e-4);
}

TEST_CASE("a start far off, or on top of a neighbour, converges to the same result") {
  const NetworkKind kind = GENERATE(NetworkKind::plane, NetworkKind::ellipsoid, NetworkKind::gnss);
  const std::uint64_t seed = GENERATE(1, 2, 3);
  const Adjustment good = adjust(generated(400, kind, seed));
  CAPTURE(kind, seed);
  for (const double offset : {5.0, 300.0}) {
    CAPTURE(offset);
    CHECK(differences(adjust(generate_network({.kind = kind, .stations = 400, .seed = seed, .offset = offset}).network),
                      good)
              .position < 1e-5);
  }
  Network network = generated(400, kind, seed);
  for (const Index index : {300, 900, 1500}) {
    const Observation& line = network.observations[index];
    if (network.stations[line.to].fixed == 0) network.stations[line.to].given = network.stations[line.from].given;
  }
  CHECK(differences(adjust(network, {.tolerance = 0.5}), good).position < 1e-5);
}

TEST_CASE("stations with too few observations are cancelled until none is left") {
  const Network network = generated(40);
  const Adjustment result =
      adjust(parse(as_snet(network) + "station X 1 1\nstation Y 500 1\ndistance 5 X 100\ndistance X Y 500\n"));
  CHECK(result.is_solved());
  CHECK(warns(result, "X, Y"));
  for (const char* name : {"X", "Y"}) {
    CHECK(result.status(station(result, name)) == StationStatus::cancelled);
    CHECK(std::isnan(result.sigma(station(result, name), kNorth)));
  }
  CHECK(differences(adjust(network), result).position < 1e-7);
}

TEST_CASE("a hinge, an island and a station tied only in height are all found in one run") {
  const std::string sound =
      "struve-network 1\nsurface plane\nstation A 0 0 10 fixed\nstation B 0 400 fixed\nstation C 300 0\n"
      "distance A C 300.001\ndistance B C 500\nangle A C B 100 10\n";
  const Solver solver = GENERATE(Solver::multifrontal, Solver::out_of_core, Solver::cholmod, Solver::dense);
  const Adjustment result = adjust(
      parse(sound + "station H1 600 0\nstation H2 300 400\ndistance C H1 300\ndistance C H2 400\ndistance H1 H2 500\n"
                    "station I1 900 0\nstation I2 900 400\nstation I3 1200 0\ndistance I1 I2 400\ndistance I2 I3 "
                    "500\ndistance I1 I3 300\n"
                    "station L 50 50\nheight-difference A L 1.5\n"),
      {.factor = {.solver = solver}});
  CAPTURE(result.warnings());
  CHECK_FALSE(result.is_solved());
  for (const char* name : {"H1", "H2", "I1", "I2", "I3"}) {
    CHECK(result.status(station(result, name)) == StationStatus::undetermined);
    CHECK(warns(result, name));
    CHECK(std::isnan(result.sigma(station(result, name), kEast)));
  }
  CHECK(warns(result, "tied only in height"));
  CHECK(result.position(station(result, "L"))[kUp] == Approx(11.5));
  const Adjustment alone = adjust(parse(sound));
  CHECK(norm(result.position(2) - alone.position(2)) < 1e-7);
  CHECK(result.sigma(2, kEast) == Approx(alone.sigma(2, kEast)));
}

TEST_CASE("circles that just miss name the station and give no NaN") {
  const double length = GENERATE(49.999, 49.9, 45.0);
  const std::string text =
      "struve-network 1\nsurface plane\nstation A 0 0 fixed\nstation B 0 100 fixed\nstation P 3 50\nstation Q 80 50\n"
      "distance A Q 94\ndistance B Q 94\ndistance A P " +
      std::to_string(length) + "\ndistance B P " + std::to_string(length) + "\n";
  const Adjustment result = adjust(parse(text));
  CAPTURE(length, result.warnings(), result.position(2));
  CHECK(warns(result, " P"));
  CHECK(std::isfinite(norm(result.position(2)) + result.summary.vpv));
}

TEST_CASE("converging on the last allowed iteration is success, and one fewer is not") {
  const Network network = generated(100);
  const int needed = adjust(network).summary.iterations;
  CHECK(adjust(network, {.iteration_limit = needed}).is_solved());
  const Adjustment cut = adjust(network, {.iteration_limit = 1});
  CHECK_FALSE(cut.summary.converged);
  CHECK(warns(cut, "still moving"));
  CHECK_FALSE(adjust(network, {.iteration_limit = needed - 1}).summary.converged);
}

TEST_CASE("sigmas in the wrong unit get a warning") {
  const double factor = GENERATE(1e-3, 1.0, 1e3);
  Network network = generated(100, NetworkKind::levelling);
  for (Observation& observation : network.observations) observation.sigma *= factor;
  CHECK(warns(adjust(network), "units") == (factor != 1));
}

TEST_CASE("a design gives the a priori errors without any observed value") {
  Network network = generate_network({.stations = 200, .offset = 0}).network;
  const Adjustment real = adjust(network, {.a_priori = true});
  for (Observation& observation : network.observations) observation.value = NAN;
  CHECK_THROWS_AS(adjust(network), InputError);
  CHECK(differences(adjust(network, {.design = true}), real).error < 1e-3);
}

}  // namespace struve::test
