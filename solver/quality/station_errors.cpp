#include "solver/quality/station_errors.hpp"

#include "solver/adjust/solution.hpp"
#include "solver/network/models/line.hpp"

namespace struve {

SymmetricBlock along_local_axes(const LocalFrame& frame, const SymmetricBlock& block) {
  const std::array axes{frame.north(), frame.east(), frame.up()};
  SymmetricBlock local{};
  for (int row = 0; row < 3; ++row) {
    for (int column = 0; column <= row; ++column) {
      for (int cell = 0; cell < 9; ++cell)
        local[packed(row, column)] += axes[row][cell / 3] * block[packed(cell / 3, cell % 3)] * axes[column][cell % 3];
    }
  }
  return local;
}

double StationErrors::along(const Vector3& direction) const {
  double variance = 0;
  for (int row = 0; row < 3; ++row) {
    for (int column = 0; column < 3; ++column) variance += direction[row] * cofactor(row, column) * direction[column];
  }
  return std::sqrt(std::max(variance, 0.0));
}

ErrorEllipse StationErrors::ellipse() const {
  const double mean = (cofactor(kNorth, kNorth) + cofactor(kEast, kEast)) / 2;
  const double half_difference = (cofactor(kNorth, kNorth) - cofactor(kEast, kEast)) / 2;
  const double radius = std::sqrt(square(half_difference) + square(cofactor(kNorth, kEast)));
  const double azimuth = std::atan2(cofactor(kNorth, kEast), half_difference) / 2;
  return {std::sqrt(std::max(mean + radius, 0.0)), std::sqrt(std::max(mean - radius, 0.0)),
          azimuth < 0 ? azimuth + kPi : azimuth};
}

std::vector<RelativeError> relative_errors(const Job& job, const Solution& solution,
                                           std::span<const std::pair<Index, Index>> pairs) {
  const Unknowns& unknowns = solution.layout->unknowns;
  std::vector<FunctionGroup> groups;
  std::vector<RelativeError> errors;
  for (const auto& [from, to] : pairs) {
    const Geodesic line = models::line_between(solution.estimate, from, to);
    FunctionGroup& group = groups.emplace_back(3);
    for (const auto& [station, ahead, sign] : {std::tuple(from, line.start, -1.0), std::tuple(to, line.end, 1.0)}) {
      unknowns.add_terms(group[0], solution.estimate, station, sign * Vector3{ahead[kNorth], ahead[kEast], 0});
      unknowns.add_terms(group[1], solution.estimate, station, sign * Vector3{-ahead[kEast], ahead[kNorth], 0});
      unknowns.add_terms(group[2], solution.estimate, station, {0, 0, sign});
    }
    errors.push_back({.distance = line.length});
  }
  const std::vector<SquareMatrix> cofactors = solution.cofactors(groups);
  for (std::size_t pair = 0; pair < pairs.size(); ++pair) {
    const unsigned axes =
        solution.settled_axes(job, pairs[pair].first) & solution.settled_axes(job, pairs[pair].second);
    const auto error = [&](Index function, Axes needed) {
      return (axes & needed) == needed && !groups[pair][function].empty()
                 ? std::sqrt(std::max(cofactors[pair](function, function), 0.0))
                 : NAN;
    };
    errors[pair] = {(axes & kHorizontal) == kHorizontal ? errors[pair].distance : NAN, error(0, kHorizontal),
                    error(1, kHorizontal), error(2, kVertical)};
  }
  return errors;
}

}  // namespace struve
