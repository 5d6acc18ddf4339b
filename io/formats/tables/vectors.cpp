#include "io/formats/tables/vectors.hpp"

#include <fmt/core.h>

namespace struve::tables {

VectorColumns::VectorColumns(Table& table) : table_(table) {
  constexpr std::string_view kLetters = "xyzx";
  for (int axis = 0; axis < 3; ++axis) {
    const auto claim = [&](std::string_view word, bool of_pair) {
      if (axis > 0 && !exist()) return kNone;  // without dX, dZ is a height difference
      return table_.claim(fmt::format("{} {} {}", word, kLetters[axis], kLetters.substr(axis + 1, of_pair ? 1 : 0)));
    };
    components_[axis] = claim("delta", false);
    sigmas_[axis] = claim("sigma ?delta", false);
    variances_[axis] = claim("covariance ?delta", false);
    covariances_[axis] = claim("covariance", true);
    correlations_[axis] = claim("correlation", true);
  }
}

Vector3 VectorColumns::values(double unit) {
  Vector3 values{};
  for (int axis = 0; axis < 3; ++axis) values[axis] = table_.length(components_[axis], "component", unit);
  return values;
}

SquareMatrix VectorColumns::covariance(double unit, const std::function<double()>& common_sigma) {
  const auto squared = [&](Index column) {
    const double value = table_.number(column, "covariance");
    return value * square(table_.length_unit(column, "covariance", unit));
  };
  SquareMatrix matrix(3);
  for (int row = 0; row < 3; ++row) {
    if (table_.has(variances_[row])) {
      matrix(row, row) = squared(variances_[row]);
      continue;
    }
    const double sigma = table_.has(sigmas_[row]) ? table_.length(sigmas_[row], "sigma", unit) : common_sigma();
    matrix(row, row) = sigma * std::abs(sigma);
  }
  for (int row = 0; row < 3; ++row) {
    const int other = (row + 1) % 3;
    if (table_.has(covariances_[row])) {
      matrix(row, other) = squared(covariances_[row]);
    } else if (table_.has(correlations_[row])) {
      matrix(row, other) = table_.number(correlations_[row], "correlation") *
                           std::sqrt(std::abs(matrix(row, row) * matrix(other, other)));
    }
    matrix(other, row) = matrix(row, other);
  }
  return matrix;
}

}  // namespace struve::tables
