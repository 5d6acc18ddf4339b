#include "tests/support/structures.hpp"

namespace struve::test {

BlockGraph random_structure(Shape shape, Index nodes, std::mt19937& random) {
  const auto pick = [&](Index count) { return static_cast<Index>(random() % count); };
  const auto side = static_cast<Index>(std::sqrt(nodes)) + 1;
  std::vector<std::pair<Index, Index>> edges;
  BlockGraph blocks;
  for (Index node = 0; node < nodes; ++node) {
    const Index row = node / side;
    blocks.width.push_back(static_cast<std::uint8_t>(1 + pick(5)));
    blocks.map.push_back({static_cast<float>(node % side), static_cast<float>(row)});
    const auto join = [&](Index other) { edges.emplace_back(node, std::max(other, 0)); };
    if (shape == Shape::chain) join(node - 1);
    if (shape == Shape::star) join(0);
    if (shape == Shape::islands) join(node - pick(node % 17 + 1));
    if (shape == Shape::dense_rows) join(pick(std::min(nodes, 2)));
    if (shape == Shape::mesh || shape == Shape::dense_rows) {
      for (const Index step : {1, side, side + pick(3) - 1}) join(node >= step ? node - step : node);
    }
    for (Index other = 0; shape == Shape::clique && node < 200 && other < node; ++other) join(other);
  }
  blocks.graph = make_graph(nodes, [&](const auto& join) {
    for (const auto& [first, second] : edges) join(first, second);
  });
  return blocks;
}

void fill_at_random(NormalEquations& normals, unsigned seed) {
  std::mt19937 random(seed);
  std::uniform_real_distribution<double> noise(-1, 1);
  BlockMatrix& matrix = normals.matrix;
  std::vector<double> row_sums(normals.right_side.size(), 0.01);
  matrix.for_each_entry([&](Index row, Index column, Count offset) {
    const double value = matrix.values()[offset] = noise(random);
    row_sums[row] += std::abs(value);
    row_sums[column] += std::abs(value);
  });
  matrix.for_each_entry([&](Index row, Index column, Count offset) {
    if (row == column) matrix.values()[offset] = row_sums[row];
  });
  matrix.mirror_diagonal_blocks();
  for (double& value : normals.right_side) value = noise(random);
}

}  // namespace struve::test
