#pragma once

#include <array>
#include <random>

#include "solver/linear/normal_source.hpp"

namespace struve::test {

enum class Shape : std::uint8_t { chain, star, islands, dense_rows, mesh, clique };
inline constexpr std::array kShapes{Shape::chain,      Shape::star, Shape::islands,
                                    Shape::dense_rows, Shape::mesh, Shape::clique};

/// A graph of the given shape with blocks of one to five unknowns, and a place on the map for each node.
BlockGraph random_structure(Shape shape, Index nodes, std::mt19937& random);

/// Fills the matrix so that it is diagonally dominant, and the right-hand side with noise.
void fill_at_random(NormalEquations& normals, unsigned seed);

}  // namespace struve::test
