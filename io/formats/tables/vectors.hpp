#pragma once

#include "io/formats/tables/table.hpp"

namespace struve::tables {

/// The columns of a whole vector in one row.
class VectorColumns {
 public:
  explicit VectorColumns(Table& table);

  [[nodiscard]] bool exist() const { return components_[0] != kNone; }
  /// `unit` is the row's, as for Table::length.
  Vector3 values(double unit);
  /// `common_sigma` gives the sigma of a component that has none of its own.
  SquareMatrix covariance(double unit, const std::function<double()>& common_sigma);

 private:
  Table& table_;
  // The last two are of x and y, y and z, z and x.
  std::array<Index, 3> components_{}, sigmas_{}, variances_{}, covariances_{}, correlations_{};
};

}  // namespace struve::tables
