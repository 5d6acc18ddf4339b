// Factors a chain of springs out of core, solves it, and takes the diagonal of its inverse.

#include <iostream>
#include <struve/sparse_solver.hpp>

int main() try {
  constexpr int kSize = 999;
  std::vector<struve::Triplet> triangle;
  for (int row = 0; row < kSize; ++row) {
    triangle.push_back({row, row, 2});
    if (row > 0) triangle.push_back({row, row - 1, -1});
  }
  struve::SparseSolver solver(kSize, triangle, {.solver = "out-of-core"});

  std::cout << "solution in the middle " << solver.solve(std::vector<double>(kSize, 1))[kSize / 2] << '\n';
  for (const auto& [row, column, value] : solver.selected_inverse()) {
    if (row == kSize / 2 && column == row) std::cout << "inverse in the middle " << value << '\n';
  }
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
