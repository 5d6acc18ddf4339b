#include <catch2/catch.hpp>

#include "datasets/terrain.hpp"
#include "io/results/classics.hpp"
#include "io/text/numbers.hpp"
#include "solver/classic/area_conditions.hpp"
#include "solver/classic/level.hpp"
#include "solver/classic/split.hpp"
#include "solver/network/network_builder.hpp"
#include "tests/support/networks.hpp"

namespace struve::test {
namespace {

std::vector<Network> blocks_of(const Network& network, Index count) {
  const Inputs inputs(network, {});
  const Split split(inputs.job(), count);
  std::vector<Network> blocks;
  for (Index block = 0; block < count; ++block) blocks.push_back(split.block(block));
  return blocks;
}

std::vector<Buffer> reduce_all(const std::vector<Network>& blocks) {
  std::vector<Buffer> buffers;
  for (const Network& block : blocks) {
    buffers.push_back(reduce_block(block, {}));
    buffers.back().name = "buffer-" + std::to_string(buffers.size());
  }
  return buffers;
}

/// The sides of a triangulation, and with `braced` the lines across two of them as well.
Network trilateration(Index count, bool braced, std::uint64_t seed) {
  Random random(seed);
  const LargeVector<Vector3> points = scatter_stations(count, count, random);
  const Graph sides = triangulate(points);
  NetworkBuilder builder;
  builder.set_surface(std::nullopt);
  for (const Vector3& point : points) builder.add_station(std::to_string(builder.network().stations.size()), point);
  for (Index from = 0; from < count; ++from) {
    for (Index to = 0; to < from; ++to) {
      const auto shared =
          std::ranges::count_if(sides[from], [&](Index other) { return std::ranges::binary_search(sides[to], other); });
      if (!std::ranges::binary_search(sides[from], to) && !(braced && shared > 0)) continue;
      builder.add({.value = norm(points[from] - points[to]) + 0.001 * random.normal(),
                   .sigma = 0.001 * (1 + to % 2),
                   .from = from,
                   .to = to});
    }
  }
  return builder.finish();
}

}  // namespace

TEST_CASE("blocks equal the whole adjustment, also when joined in steps") {
  const NetworkKind kind = GENERATE(NetworkKind::plane, NetworkKind::ellipsoid, NetworkKind::gnss,
                                    NetworkKind::levelling, NetworkKind::traverse);
  const bool free = GENERATE(false, true);
  // A datum of three stations magnifies what linearizing costs, so the free networks start nearer.
  Network network = generate_network({.kind = kind, .stations = 1500, .seed = 4, .offset = free ? 0.01 : 0.1}).network;
  for (Index station = 0; free && station < 1500; ++station) {
    Station& own = network.stations[station];
    own.datum = std::exchange(own.fixed, 0);
  }
  const Adjustment whole = adjust(network);
  const std::vector<Network> blocks = blocks_of(network, 6);
  std::vector<Buffer> buffers = reduce_all(blocks);
  std::vector<Buffer> top;
  for (const int first : {0, 2, 4}) top.push_back(Level({buffers[first], buffers[first + 1]}, {}).hand_up());
  Joined joined(std::move(top), {});
  const std::vector<JunctionValues> above = joined.hand_down();
  CAPTURE(kind, free, joined.adjustment.warnings());
  CHECK(joined.adjustment.passes_checks());
  CHECK(joined.adjustment.summary.vpv == Approx(whole.summary.vpv).epsilon(1e-5));
  CHECK(joined.adjustment.summary.redundancy == whole.summary.redundancy);
  CHECK(joined.adjustment.summary.unknowns == whole.summary.unknowns);
  for (Index block = 0; block < 6; ++block) {
    Level level({buffers[block & ~1], buffers[block | 1]}, {});
    const Adjustment part = back_solve(blocks[block], level.hand_down(above[block / 2])[block % 2], {});
    CAPTURE(part.warnings());
    CHECK(part.passes_checks());
    CHECK(differences(part, whole).position < 1e-5);
    CHECK(differences(part, whole).error < 1e-3);
    double largest = 0;
    for (Index index = 0; index < part.observation_count(); ++index) {
      const Network& own = part.network();
      const Index original = std::stoi(std::string(own.keys[own.detail(own.observations[index]).key])) - 1;
      largest =
          std::max<double>(largest, std::abs(part.quality(index).redundancy - whole.quality(original).redundancy));
    }
    CHECK(largest < 1e-3);
  }
}

TEST_CASE("a block's own variance is that of the block as a free network, and weights follow it") {
  std::vector<Network> blocks = blocks_of(generated(600, NetworkKind::gnss), 2);
  std::vector<Buffer> buffers = reduce_all(blocks);
  CHECK(buffers[0].own_variance() == Approx(square(adjust(blocks[0], {.free = true}).summary.sigma0)));
  buffers[0].divide_by(4);
  const Adjustment part = back_solve(blocks[0], Joined(buffers, {}).hand_down()[0], {});
  for (Observation& observation : blocks[0].observations) observation.sigma *= 2;
  const Differences found = differences(part, back_solve(blocks[0], Joined(reduce_all(blocks), {}).hand_down()[0], {}));
  CHECK(found.position < 1e-6);
  CHECK(found.error < 1e-5);
}

TEST_CASE("the mistakes of hand-made blocks are refused with the station and both files") {
  std::vector<Network> blocks = blocks_of(generated(200), 2);
  auto* junction = std::ranges::find_if(blocks[1].stations, [](const Station& station) { return station.outer > 0; });
  const std::string name(blocks[1].station_names[static_cast<Index>(junction - blocks[1].stations.begin())]);
  const int mistake = GENERATE(0, 1, 2);
  if (mistake == 0) junction->outer = 0;
  if (mistake == 1) junction->given[kNorth] += 0.001;
  std::vector<Buffer> buffers = reduce_all(blocks);
  if (mistake == 2) buffers[1].network.ellipsoid = Ellipsoid::named("GRS80");
  CHECK_THROWS_WITH(add_buffers(buffers), Catch::Contains("buffer-1") && Catch::Contains("buffer-2") &&
                                              Catch::Contains(mistake == 2 ? "surface" : "station " + name));
}

TEST_CASE("the view as blocks adds up to the whole") {
  const Adjustment result = adjust(generated(2000), {.blocks = 8});
  const std::vector<BlockView::Block>& blocks = result.blocks->blocks;
  CHECK(std::ranges::count(blocks, 1, &BlockView::Block::level) == 8);
  CHECK(blocks.back().observations == result.summary.observations);
  CHECK(blocks.back().redundancy == result.summary.redundancy);
  CHECK(blocks.back().reduced_squares == Approx(result.summary.vpv));
  for (const Observation& line : result.network().observations) {
    const auto [first, second] =
        std::minmax(result.blocks->block_of_station[line.from], result.blocks->block_of_station[line.to]);
    REQUIRE((first == kNone || first == second || second >= 8));  // no observation joins two blocks past the junctions
  }
}

TEST_CASE("area conditions equal the adjustment by coordinates, or count what they miss") {
  const bool braced = GENERATE(true, false);
  const Network network = trilateration(60, braced, GENERATE(1, 2, 3));
  const ConditionAdjustment by_conditions = adjust_by_conditions(network, std::nullopt);
  const Adjustment by_coordinates = adjust(network, {.free = true});
  CHECK(by_conditions.redundancy() + by_conditions.missing == by_coordinates.summary.redundancy);
  REQUIRE((by_conditions.missing == 0) == braced);
  for (Index index = 0; braced && index < size_of(network.observations); ++index) {
    REQUIRE(by_conditions.corrections[index] == Approx(by_coordinates.quality(index).residual).margin(1e-6));
  }
}

TEST_CASE("great circles close on the sphere and not on the plane") {
  const std::array<Vector3, 4> corners{{{1, 0, 0}, {1, 0.1, 0.01}, {1, 0.12, 0.09}, {1, -0.01, 0.1}}};
  NetworkBuilder builder;
  builder.set_surface(std::nullopt);
  for (const char* name : {"A", "B", "C", "D"}) builder.add_station(name, {}, 0);
  for (const auto& [from, to] : Figure::kEnds) {
    builder.add(
        {.value = 6371000 * std::atan2(norm(cross(corners[from], corners[to])), dot(corners[from], corners[to])),
         .sigma = 0.01,
         .from = from,
         .to = to});
  }
  Network network = builder.finish();
  CHECK(adjust_by_conditions(network, 6371000).vpv < 1e-6);
  CHECK(adjust_by_conditions(network, std::nullopt).vpv > 1e4);
  network.observations[0].value += 1;
  const ConditionAdjustment spoiled = adjust_by_conditions(network, 6371000);
  CHECK(spoiled.vpv * square(0.01) == Approx(-spoiled.corrections[0]).epsilon(1e-4));  // vᵀv = −vᵀl
}

TEST_CASE("the classic figures come out as published") {
  const std::vector<ClassicResult> results = recompute_classics();
  for (const int paper : {0, 2}) {
    for (const ClassicFigure& figure : results[paper].figures) {
      CAPTURE(figure.quantity);
      if (figure.quantity == "solution") {
        CHECK_THAT(figure.note, Catch::StartsWith("refused"));
      } else {
        CHECK(figure.ours ==
              Approx(figure.quantity == "-127/-127" ? 5.412 : plain_number(figure.published)).epsilon(0).margin(0.001));
      }
    }
  }
  const std::array exact{67.407, 2.737, 5.275, 6.266, 4.849, 5.905, 3.928};
  for (std::size_t index = 0; index < exact.size(); ++index)
    CHECK(results[1].figures.at(index).ours == Approx(exact[index]).epsilon(0).margin(0.0006));
  CHECK(results[3].figures[0].ours == 2303);
  CHECK(results[3].figures[1].ours > 10);
  CHECK(results[4].figures[0].ours < 0.01);
  CHECK(results[4].figures[1].ours < 0.001);
}

}  // namespace struve::test
