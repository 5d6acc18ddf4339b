#include "partition/elimination_plan.hpp"

#include <catch2/catch.hpp>
#include <set>

#include "partition/elimination_tree.hpp"
#include "partition/vertex_cut.hpp"
#include "support/parallel.hpp"
#include "tests/support/structures.hpp"

namespace struve::test {

TEST_CASE("the plan counts the fill that elimination on the graph makes") {
  std::mt19937 random(2);
  const BlockGraph blocks = random_structure(GENERATE(from_range(kShapes)), 150, random);
  const EliminationPlan plan = plan_elimination(blocks, GENERATE(Ordering::geometric, Ordering::metis));
  std::vector<std::set<Index>> later(plan.node_count());
  for (Index node = 0; node < plan.node_count(); ++node) {
    for (const Index other : blocks.graph[node]) {
      if (plan.position[other] > plan.position[node]) later[plan.position[node]].insert(plan.position[other]);
    }
  }
  Count nonzeros = 0;
  for (Index at = 0; at < plan.node_count(); ++at) {
    nonzeros += plan.width(at) * (plan.width(at) + 1) / 2;
    for (const Index row : later[at]) {
      nonzeros += Count{plan.width(at)} * plan.width(row);
      if (row != *later[at].begin()) later[*later[at].begin()].insert(row);
    }
  }
  CHECK(plan.nonzeros == nonzeros);
}

TEST_CASE("geometric dissection is repeatable and near METIS in flops", "[threads]") {
  std::mt19937 random(4);
  const BlockGraph blocks = random_structure(Shape::mesh, 20000, random);
  set_thread_count(1);
  const EliminationPlan serial = plan_elimination(blocks, Ordering::geometric);
  set_thread_count(3);
  CHECK(std::ranges::equal(serial.position, plan_elimination(blocks, Ordering::geometric).position));
  set_thread_count(0);
  CHECK(serial.flops < 1.3 * plan_elimination(blocks, Ordering::metis).flops);
}

TEST_CASE("geometric dissection survives nodes that all lie in one place") {
  std::mt19937 random(4);
  BlockGraph blocks = random_structure(Shape::mesh, 900, random);
  std::ranges::fill(blocks.map, MapPoint{});
  const EliminationPlan plan = plan_elimination(blocks, Ordering::geometric);
  CHECK(std::set(plan.position.begin(), plan.position.end()).size() == 900);
}

TEST_CASE("the vertex cut is as small as the best of all subsets") {
  constexpr Index kNodes = 12;
  std::mt19937 random(GENERATE(range(0, 40)));
  std::array<unsigned, kNodes> neighbours{};
  for (int edge = 0; edge < 22; ++edge) {
    const auto first = random() % kNodes;
    const auto second = (first + 1 + random() % (kNodes - 1)) % kNodes;
    neighbours[first] |= 1U << second;
    neighbours[second] |= 1U << first;
  }
  const auto separates = [&](unsigned removed) {  // nodes 0 to 3 from nodes 8 to 11
    unsigned reached = 0x00FU & ~removed;
    for (Index step = 0; step < kNodes * kNodes; ++step) {
      if ((reached >> step % kNodes & 1U) != 0) reached |= neighbours[step % kNodes] & ~removed;
    }
    return (reached & 0xF00U) == 0;
  };
  VertexCut cut;
  for (Index node = 0; node < kNodes; ++node) {
    for (Index other = 0; other < kNodes; ++other) {
      if ((neighbours[node] >> other & 1U) != 0) cut.add_neighbour(other);
    }
    cut.close_node(node < 4, node >= 8);
  }
  cut.solve();
  unsigned found = 0;
  for (Index node = 0; node < kNodes; ++node) found |= cut.side(node) == CutSide::separator ? 1U << node : 0;
  int smallest = kNodes;
  for (unsigned subset = 0; subset < 1U << kNodes; ++subset) {
    if (std::popcount(subset) < smallest && separates(subset)) smallest = std::popcount(subset);
  }
  CHECK(separates(found));
  CHECK(std::popcount(found) == smallest);
}

}  // namespace struve::test
