#include <fmt/format.h>
#include <catch2/catch.hpp>
#include <random>

#include "solver/adjust/start.hpp"
#include "solver/network/models/line.hpp"

#include "tests/support/failing_device.hpp"
#include "tests/support/networks.hpp"
#include "tests/support/oracle.hpp"

namespace struve::test {

TEST_CASE("whichever scratch file of an adjustment fails, there is an error and no number", "[threads]") {
  const Network network = generated(150);
  AdjustOptions options;
  options.factor.solver = Solver::out_of_core;
  std::atomic<int> opened = 0;
  int spoilt = -1;
  Fault fault = Fault::full_disk;
  options.factor.scratch.wrap = [&](std::unique_ptr<ScratchDevice> sound) -> std::unique_ptr<ScratchDevice> {
    if (opened++ != spoilt) return sound;
    return std::make_unique<FailingDevice>(std::move(sound), fault, 0);
  };
  const auto run_and_read = [&] {
    opened = 0;
    const Adjustment adjustment = adjust(network, options);
    return static_cast<double>(adjustment.network().station_names[0].size()) + adjustment.sigma(149, kNorth) +
           adjustment.quality(0).redundancy;
  };
  CHECK(run_and_read() > 0);
  const int files = opened;
  CHECK(files >= 9);  // observations, names, panels, and two for each of the three sorts
  for (spoilt = 0; spoilt < files; ++spoilt) {
    for (const Fault own :
         {Fault::full_disk, Fault::short_write, Fault::lost_write, Fault::short_read, Fault::flipped_bit}) {
      CAPTURE(spoilt, fault = own);
      CHECK_THROWS_AS(run_and_read(), ResourceError);
    }
  }
}

// The factor is made with the point 30 % too far from the line of its two stations, and obliquely, so that the diagonal
// of N hardly changes.
TEST_CASE("a stale factor is caught by the probes and by the verification, at any size") {
  const Index stations = GENERATE(20, 4000);
  const Inputs inputs(parse(as_snet(generated(stations)) +
                            "station A 0 0 fixed\nstation B 14140.7214 14140.7214 fixed\nstation P 7211.78 6928.94\n"
                            "distance A P 10001 0.01\ndistance B P 10001 0.01\n"),
                      {});
  const Job job = inputs.job();
  for (const bool is_stale : {false, true}) {
    CAPTURE(stations, is_stale);
    Solved solved = solve(job, prepare_start(job), final_goal(job));
    const Index point = job.station_count() - 1;
    const Vector3 reached = solved.solution.estimate.position(point);
    if (is_stale) solved.solution.estimate.move(point, {42, -42, 0});
    factorize(job, solved.selection, solved.solution);
    solved.solution.estimate.place(point, reached);
    const Analysis analysis(job, std::move(solved));
    CHECK(analysis.is_final() == !is_stale);
    CHECK(verify(job, analysis).agrees() == !is_stale);
  }
}

TEST_CASE("bearings from the table are those of atan2") {
  std::mt19937 random(3);
  double worst = 0;
  for (int draw = 0; draw < 20000; ++draw) {
    // Half of them lie within a hair of the edge of an octant.
    const double angle = draw % 2 == 0 ? std::uniform_real_distribution(-kPi, kPi)(random)
                                       : (draw / 2 % 9 - 4) * kPi / 4 + std::ldexp(draw % 3 - 1, -draw % 61);
    const std::array unit{std::cos(angle), std::sin(angle)};
    worst = std::max(worst, std::abs(models::bearing_of(unit) - std::atan2(unit[1], unit[0])));
  }
  CHECK(worst < 2e-15);
}

TEST_CASE("free islands that share a constant have the oracle's errors") {
  std::string text = "constant prism 0\n";
  for (int island = 0; island < 12; ++island) {
    const std::array<std::array<double, 2>, 5> corners{{{0, 0}, {0, 400}, {300, 400}, {300, 0}, {100, 150.0 + island}}};
    for (int corner = 0; corner < 5; ++corner) {
      const auto& [north, east] = corners.at(corner);
      text += fmt::format("station {}-{} {} {}\n", island, corner, north + 1000 * island, east);
      for (int other = 0; other < corner; ++other) {
        text += fmt::format("distance {0}-{1} {0}-{2} {3} 0.002 constant=prism\n", island, corner, other,
                            std::hypot(north - corners.at(other)[0], east - corners.at(other)[1]));
      }
    }
  }
  const Network network = parse(text);
  OracleTask task(network);
  std::ranges::fill(task.datum, kAllAxes);
  const OracleSolution expected = consult_oracle(network, task);
  const Adjustment adjustment = adjust(network, {.free = true, .a_priori = true});
  CHECK(adjustment.summary.defect == 36);
  for (Index own = 0; own < adjustment.station_count(); ++own)
    CHECK(adjustment.sigma(own, kEast) ==
          Approx(std::sqrt(expected.stations.at(own).cofactors[kEast][kEast])).epsilon(1e-7));
}

}  // namespace struve::test
