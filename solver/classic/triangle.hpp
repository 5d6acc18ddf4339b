#pragma once

#include "solver/linear/factor.hpp"
#include "support/spool.hpp"

namespace struve {

/// A symmetric matrix as the rows of its lower triangle, in memory or on scratch. It is filled and read in order.
class Triangle {
 public:
  Triangle() = default;
  /// In memory without a `scratch`.
  Triangle(Index size, const Scratch* scratch);
  explicit Triangle(const SquareMatrix& matrix);

  static Count bytes_for(Count size) { return size * (size + 1) / 2 * Count{sizeof(double)}; }

  [[nodiscard]] Index size() const { return size_; }
  /// The next row, up to the diagonal.
  void append(std::span<const double> row);
  /// In place if it is in memory, and else copied to `buffer`.
  std::span<const double> row(Index number, std::vector<double>& buffer) const;

  void divide_by(double divisor);
  [[nodiscard]] std::vector<double> times(std::span<const double> vector) const;
  /// The lower triangle of the matrix in which row and column k have become `places[k]`.
  [[nodiscard]] SquareMatrix permuted(std::span<const Index> places) const;

 private:
  Index size_ = 0;
  LargeVector<double> memory_;
  Spool<double> disk_;
};

/// Where triangles of so many bytes in all should lie: null for memory, which they may fill to a quarter.
const Scratch* place_for_triangles(Count bytes, const FactorOptions& options);

/// Throws a ResourceError unless so many more bytes fit into --memory. It names a budget with room for `later` bytes
/// beyond those.
void demand_room(Count bytes, const FactorOptions& options, std::string_view purpose, Count later = 0);

}  // namespace struve
