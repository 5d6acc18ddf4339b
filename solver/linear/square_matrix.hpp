#pragma once

#include <vector>

#include "support/types.hpp"

namespace struve {

/// A dense matrix of cofactors or weights, by rows.
class SquareMatrix {
 public:
  SquareMatrix() = default;
  explicit SquareMatrix(Index size) : size_(size), values_(static_cast<std::size_t>(size) * size) {}

  /// Keeps its memory, and not its values.
  void resize(Index size) {
    size_ = size;
    values_.resize(static_cast<std::size_t>(size) * size);
  }

  [[nodiscard]] Index size() const { return size_; }
  double& operator()(Index row, Index column) { return values_[Count{row} * size_ + column]; }
  double operator()(Index row, Index column) const { return values_[Count{row} * size_ + column]; }
  [[nodiscard]] double* data() { return values_.data(); }
  [[nodiscard]] const double* data() const { return values_.data(); }

 private:
  Index size_ = 0;
  std::vector<double> values_;
};

}  // namespace struve
