#pragma once

#include <vector>

#include "support/types.hpp"

namespace struve {

/// A dense matrix of cofactors or weights, by rows.
class SquareMatrix {
 public:
  explicit SquareMatrix(Index size = 0) : size_(size), values_(static_cast<std::size_t>(size) * size) {}

  [[nodiscard]] Index size() const { return size_; }
  double& operator()(Index row, Index column) { return values_[Count{row} * size_ + column]; }
  double operator()(Index row, Index column) const { return values_[Count{row} * size_ + column]; }
  [[nodiscard]] double* data() { return values_.data(); }
  [[nodiscard]] const double* data() const { return values_.data(); }

 private:
  Index size_;
  std::vector<double> values_;
};

}  // namespace struve
