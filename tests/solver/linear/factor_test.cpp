
#include <catch2/catch.hpp>

#include "solver/linear/dense.hpp"
#include "solver/linear/inverse_front.hpp"
#include "solver/linear/sparse_cholesky.hpp"
#include "struve/errors.hpp"
#include "support/parallel.hpp"
#include "tests/support/failing_device.hpp"
#include "tests/support/structures.hpp"

namespace struve::test {
namespace {

/// Everything a factor computes, in one list.
std::vector<double> answers(const BlockGraph& blocks, const EliminationPlan& plan, const FactorOptions& options) {
  NormalEquations normals(blocks.graph, plan);
  fill_at_random(normals, 7);
  std::vector<double> result(normals.right_side.begin(), normals.right_side.end());
  result.insert(result.end(), plan.unknown_count(), 1.0);
  const auto factor = make_factor(plan, options);
  Reduction reduction = factor->factorize(normals, {});
  if (!reduction.pivots.dead.empty()) return {};
  factor->backward(reduction.right_side);
  factor->solve(result);
  result.insert(result.end(), reduction.right_side.begin(), reduction.right_side.end());

  // Probe 3 of the inversion, less the same by substitution.
  std::vector<double> probe(plan.unknown_count());
  for (Index unknown = 0; unknown < plan.unknown_count(); ++unknown)
    probe[unknown] = probe_load(probe_signs(unknown), 3);
  factor->backward(probe);
  BlockMatrix inverse = normals.pattern();
  factor->invert(SquareMatrix(), [&](const InverseFront& front) {
    front.copy_to(inverse);
    for (Index row = 0; row < front.view.front.pivots; ++row)
      probe[front.view.front.first_pivot + row] -= front.probes_at(row)[3];
  });
  if (std::ranges::any_of(probe, [](double difference) { return !(std::abs(difference) < 1e-11); })) return {};
  result.insert(result.end(), inverse.values().begin(), inverse.values().end());

  std::mt19937 random(3);
  std::vector<FunctionGroup> groups;
  for (const Index size : {1, 2, 2, 37, 3}) {
    for (LinearFunction& function : groups.emplace_back(size)) {
      for (const double coefficient : {1.0, -0.5})
        function.push_back({static_cast<Index>(random() % plan.unknown_count()), coefficient});
    }
  }
  for (const SquareMatrix& cofactors : factor->cofactors(groups, SquareMatrix())) {
    result.insert(result.end(), cofactors.data(), cofactors.data() + Count{cofactors.size()} * cofactors.size());
  }
  return result;
}

double largest_difference(std::span<const double> first, std::span<const double> second) {
  if (first.size() != second.size() || first.empty()) return INFINITY;
  double largest = 0;
  for (std::size_t index = 0; index < first.size(); ++index) {
    const double difference = std::abs(first[index] - second[index]) / (1 + std::abs(first[index]));
    if (!(difference <= largest)) largest = std::isnan(difference) ? INFINITY : difference;
  }
  return largest;
}

}  // namespace

TEST_CASE("every sparse factor agrees with the dense one on random structures", "[kernels][threads]") {
  const Shape shape = GENERATE(from_range(kShapes));
  const Index nodes = GENERATE(1, 7, 60, 420);
  std::mt19937 random(nodes);
  const BlockGraph blocks = random_structure(shape, nodes, random);
  const EliminationPlan plan = plan_elimination(blocks, GENERATE(Ordering::geometric, Ordering::metis));
  const std::vector<double> expected = answers(blocks, plan, {.solver = Solver::dense});
  for (const Solver solver : {Solver::multifrontal, Solver::out_of_core, Solver::cholmod}) {
    for (const auto& [threads, granularity] : {std::pair(1, 1.0), {2, 1e-2}, {5, 1e-3}}) {
      CAPTURE(shape, nodes, solver, threads);
      set_thread_count(threads);
      CHECK(largest_difference(expected, answers(blocks, plan, {.solver = solver, .granularity = granularity})) <
            1e-11);
    }
  }
  set_thread_count(0);
}

TEST_CASE("the multifrontal factor gives the same bits at any thread count, in and out of core", "[threads]") {
  std::mt19937 random(5);
  const BlockGraph blocks = random_structure(Shape::mesh, 4000, random);
  const EliminationPlan plan = plan_elimination(blocks);
  set_thread_count(1);
  const std::vector<double> expected = answers(blocks, plan, {.solver = Solver::multifrontal});
  set_thread_count(4);
  CHECK(largest_difference(expected, answers(blocks, plan, {.solver = Solver::out_of_core, .granularity = 0.01})) == 0);
  set_thread_count(0);
}

TEST_CASE("a failing scratch file gives an error and never a number", "[threads]") {
  std::mt19937 random(11);
  const BlockGraph blocks = random_structure(Shape::mesh, 500, random);
  const EliminationPlan plan = plan_elimination(blocks);
  const Fault fault =
      GENERATE(Fault::full_disk, Fault::short_write, Fault::lost_write, Fault::short_read, Fault::flipped_bit);
  const int countdown = GENERATE(0, 1, 5, 12);
  FactorOptions options{.solver = Solver::out_of_core, .granularity = 1e-3};
  options.scratch.wrap = [&](std::unique_ptr<ScratchDevice> sound) {
    return std::make_unique<FailingDevice>(std::move(sound), fault, countdown);
  };
  CHECK_THROWS_AS(answers(blocks, plan, options), ResourceError);
}

TEST_CASE("every factor holds the same dependent unknowns and goes on") {
  // Three chains of differences, each free to shift.
  const BlockGraph blocks{make_graph(90,
                                     [](const auto& join) {
                                       for (Index node = 3; node < 90; ++node) join(node, node - 3);
                                     }),
                          LargeVector<std::uint8_t>(90, 1)};
  const EliminationPlan plan = plan_elimination(blocks);
  NormalEquations normals(blocks.graph, plan);
  for (Index node = 3; node < 90; ++node) {
    for (const Index end : {node, node - 3}) normals.matrix.add(plan.position[end], plan.position[end], 1.1);
    normals.matrix.add(plan.position[node], plan.position[node - 3], -1.1);
  }
  const Solver solver = GENERATE(Solver::dense, Solver::multifrontal, Solver::out_of_core, Solver::cholmod);
  const Reduction reduction = make_factor(plan, {.solver = solver})->factorize(normals, {});
  CHECK(reduction.pivots.dead.size() == 3);
}

TEST_CASE("a dense matrix times its inverse is the identity, and an indefinite one has none", "[kernels][threads]") {
  const Index size = GENERATE(1, 3, 32, 33, 257, 530);
  SquareMatrix matrix(size);
  for (Index row = 0; row < size; ++row) {
    for (Index column = 0; column < size; ++column)
      matrix(row, column) = std::exp(-std::abs(row - column) / 9.0) * (1 + row % 7) * (1 + column % 7);
  }
  const SquareMatrix inverse = invert_definite(matrix).value_or(SquareMatrix(size));
  double largest = 0;
  for (Index row = 0; row < size; row += 1 + size / 40) {
    for (Index column = 0; column < size; ++column) {
      double sum = row == column ? -1 : 0;
      for (Index inner = 0; inner < size; ++inner) sum += matrix(row, inner) * inverse(inner, column);
      largest = std::max(largest, std::abs(sum));
    }
  }
  CHECK(largest < 1e-11);
  matrix(size - 1, size - 1) *= size > 1 ? 0.5 : -1;
  CHECK_FALSE(is_definite(matrix));
}

TEST_CASE("the scattered rows of a block become one node") {
  constexpr Index kBlocks = 5;
  std::vector<Triplet> chain;
  for (Index row = 0; row < 3 * kBlocks; ++row) {
    for (Index column = 0; column <= row; ++column) {
      if (std::abs(row % kBlocks - column % kBlocks) <= 1) chain.push_back({row, column, row == column ? 9.0 : -1.0});
    }
  }
  CHECK(SparseCholesky(3 * kBlocks, chain, {}).plan().node_count() == kBlocks);
}

TEST_CASE("a sparse matrix is solved and inverted in the caller's numbering") {
  // The second difference matrix, whose inverse is min(i, j) (n + 1 − max(i, j)) / (n + 1), counting from 1.
  constexpr Index kSize = 300;
  std::vector<Triplet> entries;
  for (Index row = 0; row < kSize; ++row) entries.push_back({row, row, 2});
  for (Index row = 1; row < kSize; ++row) entries.push_back({row - 1, row, -1});
  SparseCholesky cholesky(kSize, entries);
  const auto exact = [](Index row, Index column) { return (column + 1.0) * (kSize - row) / (kSize + 1); };
  for (const Triplet& entry : cholesky.selected_inverse()) CHECK(entry.value == Approx(exact(entry.row, entry.column)));
  CHECK(cholesky.cofactors({{{250, 1}}, {{3, 1}}})(0, 1) == Approx(exact(250, 3)));
  CHECK(cholesky.solve(std::vector(kSize, 1.0))[9] == Approx(10 * (kSize - 9) / 2.0));

  entries[0].value = -1;
  CHECK_THROWS_AS(SparseCholesky(kSize, entries), UnsolvableError);
  CHECK_THROWS_AS(SparseCholesky(kSize - 1, entries), InputError);
}

}  // namespace struve::test
