#include "solver/classic/triangle.hpp"

#include <fmt/core.h>

#include <numeric>

#include "struve/errors.hpp"
#include "support/resources.hpp"

namespace struve {

Triangle::Triangle(Index size, const Scratch* scratch) : size_(size) {
  if (scratch != nullptr && size > 0) disk_.move_to(*scratch);
}

Triangle::Triangle(const SquareMatrix& matrix) : size_(matrix.size()) {
  for (Index number = 0; number < size_; ++number)
    append({matrix.data() + Count{number} * size_, static_cast<std::size_t>(number + 1)});
}

void Triangle::append(std::span<const double> row) {
  if (!disk_.is_on_disk()) return memory_.append(row);
  for (const double value : row) disk_.push_back(value);
  if (size_of(row) == size_) disk_.seal();
}

std::span<const double> Triangle::row(Index number, std::vector<double>& buffer) const {
  const Count first = Count{number} * (number + 1) / 2;
  return disk_.is_on_disk() ? disk_.view(first, first + number + 1, buffer) : memory_.slice(first, first + number + 1);
}

void Triangle::divide_by(double divisor) {
  for (double& value : memory_) value /= divisor;
  for (double& value : disk_) value /= divisor;
  disk_.seal();
}

std::vector<double> Triangle::times(std::span<const double> vector) const {
  std::vector<double> product(size_);
  std::vector<double> buffer;
  for (Index number = 0; number < size_; ++number) {
    const std::span<const double> values = row(number, buffer);
    const double own = vector[number];
    for (Index column = 0; column < number; ++column) product[column] += values[column] * own;
    product[number] = std::transform_reduce(values.begin(), values.end(), vector.begin(), 0.0);
  }
  return product;
}

SquareMatrix Triangle::permuted(std::span<const Index> places) const {
  SquareMatrix matrix(size_);
  std::vector<double> buffer;
  for (Index number = 0; number < size_; ++number) {
    for (Index column = 0; const double value : row(number, buffer)) {
      const auto [earlier, later] = std::minmax(places[number], places[column++]);
      matrix(later, earlier) = value;
    }
  }
  return matrix;
}

const Scratch* place_for_triangles(Count bytes, const FactorOptions& options) {
  return 4 * bytes > (options.memory ? *options.memory : reachable_bytes()) ? &options.scratch : nullptr;
}

void demand_room(Count bytes, const FactorOptions& options, std::string_view purpose, Count later) {
  constexpr Count kSlack = 4 * kMebibyte;  // code and stacks not yet touched
  constexpr Count kLeastBudget = 100 * kMebibyte;
  if (!options.memory) return;
  release_free_memory();
  const Count needed = resident_bytes() + bytes + kSlack;
  if (needed <= *options.memory) return;
  throw ResourceError(fmt::format("--memory {} is too little to {}; about {} will do", format_bytes(*options.memory),
                                  purpose, format_bytes(kLeastBudget + (needed + later) * 3 / 2)));
}

}  // namespace struve
