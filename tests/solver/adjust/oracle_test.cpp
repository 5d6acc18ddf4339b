#include "tests/support/oracle.hpp"

#include <fmt/core.h>

#include <catch2/catch.hpp>
#include <fstream>
#include <set>

#include "tests/support/networks.hpp"
#include "tests/support/oracle_verdict.hpp"

namespace struve::test {
namespace {

OracleSolution consult(const std::string& text) {
  const Network network = parse("struve-network 1\nsurface plane\n" + text);
  OracleSolution solution = consult_oracle(network, OracleTask(network));
  REQUIRE(solution.converged);
  return solution;
}

Approx closely(double value) { return Approx(value).epsilon(1e-7); }

std::uint64_t from_environment(const char* name, std::uint64_t otherwise) {
  const char* text = std::getenv(name);
  return text == nullptr ? otherwise : std::stoull(text);
}

/// Every solver takes its turn, seldom the one that waits for the disk, and every seventh draw is verified.
AdjustOptions options_for(std::uint64_t seed, const std::filesystem::path& scratch) {
  AdjustOptions options;
  constexpr std::array kInMemory{Solver::automatic, Solver::cholmod, Solver::multifrontal, Solver::dense};
  options.factor.solver = seed % 41 == 0 ? Solver::out_of_core : kInMemory.at(seed % kInMemory.size());
  options.factor.scratch.chosen = scratch;
  options.verify = seed % 7 == 0;
  return options;
}

/// The file begins with the command that repeats the run.
void keep(const AwkwardNetwork& drawn, const AdjustOptions& options, std::uint64_t seed, const std::string& finding) {
  const char* directory = std::getenv("STRUVE_ORACLE_KEEP");
  if (directory == nullptr) return;
  std::filesystem::create_directories(directory);
  const std::string name = fmt::format("{}.snet", seed);
  std::ofstream(std::filesystem::path(directory) / name)
      << fmt::format("# struve adjust {} --sigma-scale a-priori --solver {}{}{}\n# {}\n", name,
                     name_of(options.factor.solver), drawn.free ? " --free" : "", options.verify ? " --verify" : "",
                     finding)
      << as_snet(drawn.network);
}

TEST_CASE("awkward networks are adjusted as the oracle adjusts them", "[oracle]") {
  const std::uint64_t first = from_environment("STRUVE_ORACLE_FIRST", 1);
  const std::uint64_t count = from_environment("STRUVE_ORACLE_COUNT", 600);
  const TemporaryDirectory scratch;
  std::map<std::string, std::uint64_t> tally;
  std::uint64_t mismatches = 0;
  for (std::uint64_t seed = first; seed < first + count; ++seed) {
    const AwkwardNetwork drawn = draw_awkward_network(seed);
    const AdjustOptions options = options_for(seed, scratch.path);
    const Verdict verdict = judge_by_oracle(drawn, options);
    ++tally[(verdict.acceptable ? "" : "WRONG: ") + verdict.kind];
    if (verdict.acceptable) continue;
    ++mismatches;
    const std::string finding = fmt::format("{}: {} [{}]", verdict.kind, verdict.detail, drawn.traits);
    fmt::print("seed {}: {}\n", seed, finding);
    keep(drawn, options, seed, finding);
  }
  for (const auto& [kind, draws] : tally) fmt::print("{:8} {}\n", draws, kind);
  CHECK(mismatches == 0);
  if (count >= 100) CHECK(tally["agrees"] > 3 * count / 4);  // the excuses must stay the exception
}

TEST_CASE("the oracle finds the errors of a weak cut at its final position") {
  const OracleSolution cut = consult(
      "station A 0 0 fixed\nstation B 0 19998 fixed\nstation P 500 9990\n"
      "distance A P 10001 0.01\ndistance B P 10001 0.01\n");  // 200² + 9999² = 10001²
  const OracleStation& point = cut.stations[2];
  CHECK(norm(point.position - Vector3{200, 9999, 0}) < 1e-7);
  CHECK(point.cofactors[kNorth][kNorth] == closely(square(0.01 * 10001 / 200) / 2));
  CHECK(point.cofactors[kEast][kEast] == closely(square(0.01 * 10001 / 9999) / 2));
}

TEST_CASE("the oracle keeps its digits with weights 1e20 apart") {
  const OracleSolution cut = consult(
      "station A -300 -400 fixed\nstation B 400 -300 fixed\nstation P 1 2\n"
      "distance A P 500 1e-8\ndistance B P 500.5 100\ndistance B P 499.5 100\n");
  CHECK(cut.defect == 0);
  CHECK(cut.stations[2].cofactors[kNorth][kNorth] == closely(0.64 * 5000));
  CHECK(cut.stations[2].cofactors[kNorth][kEast] == closely(-0.48 * 5000));
  CHECK(cut.redundancy_numbers[0] == Approx(0).margin(1e-9));
  CHECK(cut.redundancy_numbers[1] == closely(0.5));
  CHECK(cut.inflation > 1e19);
}

TEST_CASE("the oracle spreads the misclosure of a free levelling loop evenly") {
  std::string text;
  for (int mark = 0; mark < 7; ++mark) {
    text += fmt::format("station {0} up=10 datum\nheight-difference {0} {1} {2} 0.002\n", mark, (mark + 1) % 7,
                        mark == 6 ? 0.014 : 0);
  }
  const OracleSolution loop = consult(text);
  CHECK(loop.defect == 1);
  CHECK(loop.vpv == closely(7));
  for (int mark = 0; mark < 7; ++mark) {
    CHECK(loop.stations[mark].position[kUp] == closely(10 - 0.002 * (mark - 3)));
    CHECK(loop.stations[mark].cofactors[kUp][kUp] == closely(square(0.002) * (7 * 7 - 1) / (12 * 7)));
    CHECK(loop.redundancy_numbers[mark] == closely(1.0 / 7));
  }
}

// The weights of the mean are (C₂₂ − C₁₂, C₁₁ − C₁₂) / (C₁₁ + C₂₂ − 2 C₁₂), here 1.3 and −0.3.
TEST_CASE("the oracle weighs correlated observations, even to a negative redundancy number") {
  const OracleSolution mean = consult(
      "station A up=0 fixed\nstation B up=0\ncorrelated\nheight-difference A B 5\nheight-difference A B 6\n"
      "covariance 1 2.5\ncovariance 9\nend\n");
  CHECK(mean.stations[1].position[kUp] == closely(4.7));
  CHECK(mean.stations[1].cofactors[kUp][kUp] == closely((9 - 2.5 * 2.5) / 5));
  CHECK(mean.vpv == closely(0.2));
  CHECK(mean.redundancy_numbers[0] == closely(-0.3));
  CHECK(mean.redundancy_numbers[1] == closely(1.3));
}

TEST_CASE("the oracle sees a hinge turn, and nothing else") {
  const OracleSolution hinge = consult(
      "station A 0 0 fixed\nstation B 0 600 fixed\nstation C 400 300\nstation D 700 300\nstation E 400 700\n"
      "distance A C 500\ndistance B C 500\ndistance C D 300\ndistance C E 400\ndistance D E 500\n");
  CHECK(hinge.defect == 1);
  CHECK(norm(hinge.stations[2].looseness) < 1e-15);
  CHECK(norm(hinge.stations[3].looseness - Vector3{0, 0.6, 0}) < 1e-12);
  CHECK(norm(hinge.stations[4].looseness - Vector3{0.8, 0, 0}) < 1e-12);
}

/// Whether the network has a whole solution, which a change of one sigma moves in a straight line.
bool is_tame(const OracleSolution& solution) {
  return solution.converged && solution.defect == solution.datum_defect && solution.neglected_pivot < 1e-12 &&
         solution.weakest_pivot > 0.03 && solution.inflation < 1e4 && solution.rounding < 1e-4;
}

// No inverse is involved in the expected values: each observation is changed in turn, and the network adjusted again.
TEST_CASE("the oracle recovers the truth, and its errors and redundancy numbers are what changed observations show") {
  int tried = 0;
  int floating = 0;
  for (std::uint64_t seed = 1; tried < 30; ++seed) {
    AwkwardNetwork drawn = draw_awkward_network(seed);
    Network& network = drawn.network;
    if (!drawn.exact || !network.parameters.empty() || drawn.traits.find("weights") != std::string::npos) continue;
    OracleTask task(network);
    for (Index station = 0; station < size_of(network.stations); ++station) {
      network.stations[station].given = drawn.truth[station];
      if (drawn.free) task.datum[station] = kAllAxes;
      task.start[station] =
          drawn.truth[station] + (network.ellipsoid ? Vector3{1e-9, -1e-9, 0.01} : Vector3{0.01, 0, 0.01});
    }
    const OracleSolution solution = consult_oracle(network, task);
    if (!is_tame(solution)) continue;
    CAPTURE(seed, drawn.traits);
    ++tried;
    floating += solution.defect > 0 ? 1 : 0;
    CHECK(solution.vpv < 1e-6);

    const Index count = size_of(network.observations);
    const Index last = size_of(network.stations) - 1;
    std::vector<Vector3> responses(count);  // of the last station, to one sigma
    Estimate reached(network);
    reached.place(last, solution.stations[last].position);
    CHECK(norm(reached.shift_from(last, drawn.truth[last])) < 1e-6);
    for (Index index = 0; index < count; ++index) {
      if (!task.used[index]) continue;
      const Observation original = network.observations[index];
      network.observations[index].value += original.sigma;
      const OracleSolution changed = consult_oracle(network, task);
      network.observations[index] = original;
      reached.place(last, changed.stations.at(last).position);
      responses[index] = reached.shift_from(last, solution.stations[last].position);
      if (!original.correlated) CHECK(changed.vpv == Approx(solution.redundancy_numbers[index]).margin(2e-3));
    }
    double variance = 0;
    for (Index one = 0; one < count; ++one) variance += dot(responses[one], responses[one]);
    for (const CorrelatedGroup& group : network.correlated) {
      for (Index row = 0; row < group.count; ++row) {
        for (Index column = 0; column < row; ++column) {
          variance += 2 * network.correlation(group, row, column) *
                      dot(responses[group.first + row], responses[group.first + column]);
        }
      }
    }
    const auto& cofactors = solution.stations[last].cofactors;
    CHECK(variance == Approx(cofactors[0][0] + cofactors[1][1] + cofactors[2][2]).epsilon(2e-3));
  }
  CHECK(floating >= 3);
}

TEST_CASE("the awkward networks hold every kind of observation") {
  std::set<Kind> kinds;
  for (std::uint64_t seed = 1; seed <= 300; ++seed) {
    const AwkwardNetwork drawn = draw_awkward_network(seed);
    for (const Observation& observation : drawn.network.observations) kinds.insert(observation.kind);
  }
  CHECK(size_of(kinds) == kKindCount);
}

TEST_CASE("the oracle's verdict goes against a product whose lengths or derivatives are slightly wrong") {
  const ModelFunction long_tape = [](const Estimate& estimate, const Observation& observation, Row& row) {
    linearize(estimate, observation, row);
    if (model_of(observation.kind).dimension == Dimension::length) row.misclosure += 0.0005;
  };
  const ModelFunction steep = [](const Estimate& estimate, const Observation& observation, Row& row) {
    linearize(estimate, observation, row);
    for (Row::End& end : row.ends) end.gradient = 1.003 * end.gradient;
  };
  for (const auto& [model, kind] : {std::pair(long_tape, "coordinates"), {steep, "errors"}}) {
    AdjustOptions spoiled;
    spoiled.model = model;
    int agreed = 0;
    int caught = 0;
    for (std::uint64_t seed = 1; seed <= 60; ++seed) {
      const AwkwardNetwork drawn = draw_awkward_network(seed);
      if (judge_by_oracle(drawn, {}).kind != "agrees") continue;
      ++agreed;
      caught += judge_by_oracle(drawn, spoiled).kind == kind ? 1 : 0;
    }
    CAPTURE(kind, agreed);
    CHECK(caught > 2 * agreed / 3);
  }
}

}  // namespace
}  // namespace struve::test
