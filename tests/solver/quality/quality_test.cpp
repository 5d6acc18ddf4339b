#include <Eigen/Dense>
#include <catch2/catch.hpp>
#include <set>

#include "datasets/random.hpp"
#include "solver/classic/matrices.hpp"
#include "solver/quality/comparison.hpp"
#include "solver/quality/inspection.hpp"
#include "tests/support/networks.hpp"

namespace struve::test {
namespace {

std::set<Index> rejected(const Adjustment& adjustment) {
  std::set<Index> found;
  for (const Rejection& rejection : adjustment.rejections()) found.insert(rejection.observation);
  return found;
}

/// Puts the observations into groups in turn, and states their sigmas too small by the factors.
Network misweighted(Network network, const std::vector<double>& factors) {
  for (std::size_t group = 0; group < factors.size(); ++group) network.groups.push_back(std::to_string(group));
  for (std::size_t index = 0; index < network.observations.size(); ++index) {
    Observation& own = network.observations[index];
    own.group = static_cast<std::uint16_t>(1 + (own.correlated ? index / 3 : index) % factors.size());
    own.sigma /= factors[own.group - 1];
  }
  return network;
}

double factor_of(const Adjustment& adjustment, std::size_t group,
                 double VarianceComponent::*member = &VarianceComponent::factor) {
  for (const VarianceComponent& component : adjustment.variance_components) {
    if (component.observations.name == std::to_string(group)) return component.*member;
  }
  return NAN;
}

}  // namespace

TEST_CASE("forty blunders in 150,000 observations are found, and hardly a good one is lost") {
  const NetworkKind kind = GENERATE(NetworkKind::plane, NetworkKind::gnss);
  Network network = generated(20000, kind);
  Random random(3);
  std::set<Index> planted;
  while (planted.size() < 40) {
    const Index index = random.below(size_of(network.observations));
    Observation& own = network.observations[index];
    if (planted.insert(index).second)
      own.value += own.sigma * 15 * std::pow(20, random.uniform()) * (index % 2 == 0 ? 1 : -1);
  }
  CHECK(adjust(network).rejections().empty());
  const Adjustment result = adjust(network, {.reject_outliers = true});
  const std::set<Index> found = rejected(result);
  const auto hits = std::ranges::count_if(planted, [&](Index index) { return found.contains(index); });
  CHECK(hits >= 39);
  CHECK(std::ssize(found) - hits <= 5);
  CHECK(result.summary.sigma0 == Approx(1).margin(0.01));
}

TEST_CASE("a tolerance rejects a blunder and nothing else, however poor the start") {
  const double offset = GENERATE(0.01, 20.0);
  const Kind kind = GENERATE(Kind::direction, Kind::distance);
  Network network = generate_network({.stations = 300, .offset = offset}).network;
  Index blunder = 700;
  while (network.observations[blunder].kind != kind) ++blunder;
  network.observations[blunder].value += kind == Kind::distance ? 2 : 0.01;
  CHECK(rejected(adjust(network, {.tolerance = 0.5})) == std::set{blunder});
}

TEST_CASE("w squared and the vector test are what leaving the observations out takes off vpv") {
  const NetworkKind kind = GENERATE(NetworkKind::plane, NetworkKind::gnss);
  const Network network = generated(50, kind);
  const Adjustment whole = adjust(network);
  const auto gain = [&](Index first, Index count) {
    Network less = network;
    for (Index index = first; index < first + count; ++index) less.observations[index].ignored = true;
    return whole.summary.vpv - adjust(less).summary.vpv;
  };
  for (const Index index : {30, 61, 122})
    CHECK(square(whole.quality(index).standardized) == Approx(gain(index, 1)).margin(1e-3));
  if (kind == NetworkKind::gnss) CHECK(whole.vector_test(60) == Approx(gain(60, 3)).margin(1e-3));
}

TEST_CASE("a blunder of the least detectable size shifts w by 4.13 and a coordinate by its stated effect") {
  Network network = generated(50, GENERATE(NetworkKind::plane, NetworkKind::gnss));
  const Adjustment before = adjust(network);
  const ObservationQuality quality = before.quality(61);
  network.observations[61].value += quality.detectable;
  const Adjustment after = adjust(network);
  CHECK(quality.standardized - after.quality(61).standardized == Approx(4.1321).margin(1e-2));
  double largest = 0;
  for (const Index end : {network.observations[61].from, network.observations[61].to}) {
    for (const double shift : after.estimate().shift_from(end, before.position(end)))
      largest = std::max(largest, std::abs(shift));
  }
  CHECK(largest == Approx(quality.effect).epsilon(1e-2));
}

TEST_CASE("groups at 0.5, 1 and 3 times their stated sigmas are recovered") {
  const std::vector<double> factors{0.5, 1, 3};
  const Adjustment result =
      adjust(misweighted(generated(3000, GENERATE(NetworkKind::plane, NetworkKind::gnss)), factors),
             {.variance_components = true});
  for (std::size_t group = 0; group < factors.size(); ++group) {
    const double error = factor_of(result, group, &VarianceComponent::error);
    CHECK(error < 0.03 * factors[group]);
    CHECK(std::abs(factor_of(result, group) - factors[group]) < 4 * error);
  }
}

TEST_CASE("variance components equal an iterated dense MINQUE") {
  const Network network = misweighted(generated(20), {0.5, 2});
  const Adjustment plain = adjust(network);
  const StandardizedEquations equations =
      standardized_equations(plain.analysis.solution.at(plain.job(), plain.analysis.selection));
  const Index rows = size_of(equations.misclosures);
  Eigen::MatrixXd design = Eigen::MatrixXd::Zero(rows, plain.summary.unknowns);
  for (const auto& [row, column, value] : equations.design) design(row, column) = value;
  design.colwise().normalize();
  Eigen::MatrixXd members = Eigen::MatrixXd::Zero(rows, 2);
  for (Index row = 0; row < rows; ++row) members(row, row % 2) = 1;
  Eigen::VectorXd variances = Eigen::VectorXd::Ones(2);
  Eigen::MatrixXd traces;
  for (int iteration = 0; iteration < 12; ++iteration) {
    const Eigen::MatrixXd weights = (members * variances).cwiseInverse().asDiagonal();
    const Eigen::MatrixXd weighted = weights * design;
    const Eigen::MatrixXd reduced =
        weights - weighted * (design.transpose() * weighted).inverse() * weighted.transpose();
    traces = members.transpose() * reduced.cwiseAbs2() * members;
    variances = traces.inverse() * members.transpose() *
                (reduced * Eigen::Map<const Eigen::VectorXd>(equations.misclosures.data(), rows)).cwiseAbs2();
  }
  const Adjustment result = adjust(network, {.variance_components = true});
  for (const int group : {0, 1}) {
    CHECK(factor_of(result, group) == Approx(std::sqrt(variances[group])).epsilon(1e-4));
    CHECK(factor_of(result, group, &VarianceComponent::error) ==
          Approx(std::sqrt(traces.inverse()(group, group) / 2 / variances[group])).epsilon(1e-2));
  }
}

TEST_CASE("a fixed station that was moved by ten sigma is named, and no other") {
  GeneratedNetwork truth = generate_network({.kind = GENERATE(NetworkKind::plane, NetworkKind::gnss), .stations = 500});
  Network& network = truth.network;
  for (Index station = 0; station < 8; ++station)
    network.stations[station] = {truth.positions[station], truth.axes, truth.axes};
  CHECK(adjust(network, {.test_control = true}).control_test->compatible());
  network.stations[5].fixed = 0;
  const double sigma = adjust(network).sigma(5, kNorth);
  network.stations[5].fixed = truth.axes;
  network.stations[5].given[kNorth] += 10 * sigma / (network.ellipsoid ? 6.37e6 : 1);
  const Adjustment result = adjust(network, {.test_control = true});
  CHECK_FALSE(result.control_test->compatible());
  for (const ControlTest::Station& own : result.control_test->stations) CHECK(own.moved == (own.station == 5));
}

TEST_CASE("a wrong derivative or a wrong solution fails the checks") {
  const Network network = generated(100, GENERATE(NetworkKind::plane, NetworkKind::ellipsoid));
  const auto wrong = [](const Estimate& estimate, const Observation& observation, Row& row) {
    linearize(estimate, observation, row);
    if (observation.kind == Kind::distance) row.ends[1].gradient[kEast] *= 1.02;
  };
  const Adjustment misled = adjust(network, {.model = wrong});
  REQUIRE(misled.summary.converged);
  CHECK_FALSE(misled.passes_checks());

  Adjustment result = adjust(network, {.verify = true});
  REQUIRE(result.passes_checks());
  result.analysis.solution.estimate.move(50, {0.001, 0, 0});
  CHECK_FALSE(verify(result.job(), result.analysis).agrees());

  const Inputs inputs(network, {});
  Analysis analysis(inputs.job(), solve(inputs.job(), prepare_start(inputs.job()), final_goal(inputs.job())));
  const auto worst_relation = [&] {
    return std::ranges::max(evaluate_control_relations(inputs.job(), analysis), {}, &ControlRelation::value).value;
  };
  CHECK(worst_relation() < 1e-6);
  analysis.quality.vpv *= 1.01;
  CHECK(worst_relation() > 1e-3);
}

TEST_CASE("the loops are as many as the redundancy, and only those through a blunder fail to close") {
  const NetworkKind kind = GENERATE(NetworkKind::levelling, NetworkKind::gnss);
  Network network = generated(900, kind);
  network.observations[300].value += 1;
  const Inputs inputs(network, {});
  const Start start = prepare_start(inputs.job());
  const Loops found = find_loops(inputs.job(), start);
  CHECK(size_of(found.loops) == size_of(network.observations) / (kind == NetworkKind::gnss ? 3 : 1) - 899);
  const auto is_open = [](const Loop& loop) { return std::abs(std::abs(loop.misclosure[0]) - 1) < 0.1; };
  CHECK(std::ranges::any_of(found.loops, is_open));
  CHECK(std::ranges::all_of(found.loops, [&](const Loop& loop) { return is_open(loop) || loop.standardized() < 5; }));
  CHECK(find_connected_parts(inputs.job(), start).size() == 1);
}

TEST_CASE("a comparison recovers a similarity transformation") {
  const bool spatial = GENERATE(false, true);
  const GeneratedNetwork truth =
      generate_network({.kind = spatial ? NetworkKind::gnss : NetworkKind::plane, .stations = 50});
  const std::optional<Ellipsoid>& ellipsoid = truth.network.ellipsoid;
  const double turn = spatial ? 2e-6 : 0.4;
  std::vector<StationChange> changes;
  for (const Vector3& first : truth.positions) {
    const Vector3 from = spatial ? ellipsoid->geocentric(first) : first;
    const Vector3 to = (1 + 5e-6) * Vector3{from[0] * std::cos(turn) - from[1] * std::sin(turn),
                                            from[0] * std::sin(turn) + from[1] * std::cos(turn), from[2]} +
                       Vector3{1, 2, 3};
    changes.push_back({first, spatial ? ellipsoid->geographic(to) : to});
  }
  const Similarity similarity = compare_coordinates(ellipsoid, changes);
  CHECK(similarity.scale == Approx(5e-6).epsilon(1e-3));
  CHECK(similarity.rotation == Approx(spatial ? -turn * std::sin(kPi / 4) : turn).epsilon(1e-2));
  for (const StationChange& change : changes) CHECK(norm(change.residual) < 1e-4);
}

}  // namespace struve::test
