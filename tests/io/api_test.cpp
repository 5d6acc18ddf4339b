#include <atomic>
#include <catch2/catch.hpp>
#include <cmath>
#include <filesystem>

#include "struve/struve.hpp"
#include "tests/support/networks.hpp"

namespace struve::test {

TEST_CASE("a survey built by calls gives the weighted mean of two baselines") {
  constexpr double kEquatorRadius = 6378137;
  Survey survey;
  survey.set_ellipsoid("GRS80");
  survey.add_station("Base \"1\"", {0, 0, 0}, true);
  survey.add_station("Mast");
  survey.add_vector("Base \"1\"", "Mast", {30.00, 0, 0}, {1e-4, 0, 0, 4e-4, 0, 9e-4});
  survey.add_vector("Mast", "Base \"1\"", {-30.02, 0, 0}, {1e-4, 0, 0, 4e-4, 0, 9e-4});
  const Results results = survey.adjust({.a_priori = true});

  // At latitude and longitude 0, X is up, Y east and Z north.
  const StationResult mast = results.station("Mast");
  CHECK(std::abs(mast.position.up - 30.01) < 1e-14 * kEquatorRadius);
  CHECK(mast.sigma.up == Approx(0.01 / std::sqrt(2)));
  CHECK(mast.sigma.east == Approx(0.02 / std::sqrt(2)));
  CHECK(mast.sigma.north == Approx(0.03 / std::sqrt(2)));
  CHECK(std::isnan(results.station(0).sigma.north));
  CHECK(results.fit().redundancy == 3);
  CHECK(results.fit().vpv == Approx(2));
  CHECK(results.observation(0).residual == Approx(0.01));
  CHECK(results.observation(0).redundancy == Approx(0.5));
  CHECK_THROWS_AS(results.observation(results.observation_count()), InputError);
  CHECK_THROWS_AS(results.station("Tower"), InputError);
}

TEST_CASE("a survey takes files and texts together, and writes its results") {
  Survey survey;
  survey.add_file(STRUVE_SOURCE_DIR "/datasets/village.snet");
  survey.add_text("equation 1 0.1 a=1\nequation 3 0.1 a=1 b=1\n");
  const Results results = survey.adjust({.a_priori = true});
  CHECK(results.fit().sound);
  CHECK(results.station_count() > 3);
  CHECK(results.parameter("b").value == Approx(2));
  CHECK(results.parameter("b").sigma == Approx(0.1 * std::sqrt(2)));
  const std::vector<Summand> sum{{"a", Component::parameter}, {"b", Component::parameter}};
  CHECK(results.covariance({sum})[0][0] == Approx(0.01));

  const TemporaryDirectory directory;
  results.write(directory.path);
  CHECK(std::filesystem::file_size(directory.path / "stations.csv") > 0);
}

TEST_CASE("a survey changes its frame, gives grid coordinates and shifts, and writes SINEX") {
  Survey survey;
  survey.add_text(
      "surface ellipsoid GRS80\nframe GDA94\nstation A\n"
      "position A -4131186.0 2897197.0 -3888283.0 0.01 0.01 0.01\n");
  const Results old = survey.adjust({.crs = "EPSG:28355"});
  const Results recomputed = survey.adjust({.frame = "GDA2020", .crs = "EPSG:7855"});
  // The Australian plate took Melbourne about 1.5 m north and 0.5 m east from 1994 to 2020.
  CHECK(recomputed.station("A").grid.north - old.station("A").grid.north == Approx(1.47).margin(0.02));
  CHECK(recomputed.station("A").grid.east - old.station("A").grid.east == Approx(0.49).margin(0.03));
  CHECK(recomputed.station("A").vertical_95 == Approx(0.0196).epsilon(1e-4));

  const TemporaryDirectory directory;
  recomputed.write_sinex({"A"}, directory.path / "a.snx");
  Survey next;
  next.add_file(directory.path / "a.snx");
  const StationResult back = next.adjust().station("A");
  CHECK(back.position.up == Approx(recomputed.station("A").position.up).margin(1e-6));
  CHECK(back.sigma.north == Approx(0.01));
  CHECK(std::abs(back.shift.north) < 1e-6);
}

TEST_CASE("what the progress callback throws stops a run at any point, and leaves no file", "[threads]") {
  struct Stop {};
  Survey survey;
  survey.add_text(as_snet(generated(400)));
  const TemporaryDirectory directory;
  std::atomic<int> reports_left = 0;
  Settings settings{.options = {"--out", directory.path / "results", "--scratch", directory.path}};
  settings.resources = {.solver = GENERATE("auto", "out-of-core"), .progress = [&](std::string_view, double) {
                          if (reports_left-- <= 0) throw Stop();  // NOLINT(*-exception-baseclass)
                        }};
  int stops = 0;
  for (bool stopped = true; stopped;) {
    reports_left = stops + stops * stops / 16;
    try {
      const Fit fit = survey.adjust(settings).fit();
      CHECK(fit.sound);
      stopped = false;
    } catch (const Stop&) {
      ++stops;
      CHECK(!std::filesystem::exists(directory.path / "results/stations.csv"));
    }
  }
  CHECK(stops > 10);
  CHECK(std::filesystem::exists(directory.path / "results/stations.csv"));
}

TEST_CASE("the sparse solver gives the cofactors of a chain, and refuses what is not definite") {
  const std::vector<Triplet> chain{{0, 0, 2}, {1, 1, 2}, {2, 2, 2}, {0, 1, -1}, {2, 1, -1}};
  const std::string solver = GENERATE("auto", "out-of-core", "cholmod", "dense");
  const Matrix cofactors = SparseSolver(3, chain, {.solver = solver}).cofactors({{{0, 1}}, {{2, 2}}});
  CHECK(cofactors[0][0] == Approx(0.75));
  CHECK(cofactors[0][1] == Approx(0.5));
  CHECK(cofactors[1][1] == Approx(3));
  CHECK_THROWS_AS(SparseSolver(2, {{0, 0, 1}, {1, 1, 1}, {1, 0, 2}}, {.solver = solver}), UnsolvableError);
  CHECK_THROWS_AS(SparseSolver(2, chain), InputError);
}

}  // namespace struve::test
