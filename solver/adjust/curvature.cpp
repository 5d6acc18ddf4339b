#include "solver/adjust/curvature.hpp"

#include "solver/adjust/rank/sketch.hpp"

namespace struve {
namespace {

/// The second derivatives by the line from one station to another, as Σ value · direction directionᵀ.
struct Eigenpair {
  double value = 0;
  Vector3 direction{};
};
using Hessian = std::array<Eigenpair, 3>;

Hessian hessian_of(Shape shape, const Vector3& line) {
  constexpr double kShortest = 1e-4;  // metres
  const double level = std::hypot(line[kNorth], line[kEast]);
  const double length = norm(line);
  if (length < kShortest || (level < kShortest && shape != Shape::length)) return {};
  const Vector3 ahead = level > 0 ? Vector3{line[kNorth] / level, line[kEast] / level, 0} : Vector3{1, 0, 0};
  const Vector3 right{-ahead[kEast], ahead[kNorth], 0};
  const Vector3 along = (1 / length) * line;
  const Vector3 down = (line[kUp] / length) * ahead - Vector3{0, 0, level / length};
  // An angle θ at the distance r has −(r θᵀ + θ rᵀ)/r², with r and θ as unit vectors.
  const auto of_angle = [](const Vector3& radial, const Vector3& turning, double distance) {
    return Hessian{{{-0.5 / square(distance), radial + turning}, {0.5 / square(distance), radial - turning}}};
  };
  switch (shape) {
    case Shape::horizontal_length:
      return {{{1 / level, right}}};
    case Shape::length:
      return {{{1 / length, right}, {1 / length, down}}};
    case Shape::bearing:
      return of_angle(ahead, right, level);
    case Shape::zenith: {
      Hessian hessian = of_angle(along, down, length);
      hessian[2] = {line[kUp] / (level * square(length)), right};
      return hessian;
    }
    default:
      return {};
  }
}

void add_line(const Linearization& at, Shape shape, Index from, Index to, double factor, bool damped, FrontSum& sum) {
  const Estimate& estimate = at.estimate;
  Vector3 line = estimate.cartesian(to) - estimate.cartesian(from);
  if (estimate.ellipsoid() != nullptr) line = estimate.frame(from).to_local(line);
  for (const auto& [value, direction] : hessian_of(shape, line)) {
    const double weight = damped ? std::abs(factor * value) : factor * value;
    if (weight == 0) continue;
    std::array<FrontSum::Coefficient, 6> terms{};
    std::size_t count = 0;
    for (const Index station : {from, to}) {
      const Unknowns::StationSlot& slot = at.layout.unknowns.stations[station];
      const Vector3 own = slot.geocentric ? estimate.frame(station).to_geocentric(direction) : direction;
      for (int axis = 0; axis < 3; ++axis) {
        if (has_axis(slot.free, axis))
          terms[count++] = {sum.map.row(slot.at) + slot.within(axis), station == to ? own[axis] : -own[axis]};
      }
    }
    for (const FrontSum::Coefficient& row : std::span(terms).first(count)) {
      for (const FrontSum::Coefficient& column : std::span(terms).first(count)) {
        if (column.row <= row.row) sum.add(row.row, column.row, weight * row.value * column.value);
      }
    }
  }
}

}  // namespace

void add_curvature(const Linearization& at, const Equations& equations, bool damped, FrontSum& sum) {
  const Network& network = at.job.network;
  for (Index row = 0; row < equations.size(); ++row) {
    const Observation& own = equations[row].record->observation;
    if (model_of(own.kind).linear) continue;
    const Shape shape = shape_of(own.kind);
    const double sign = shape == Shape::bearing ? network.sense : shape == Shape::zenith ? zenith_sign(own) : 1;
    // The last bits of the coordinates leave a residual that a huge weight would make into a false stiffness.
    constexpr double kRounding = 2e-8;  // metres
    const double length = model_of(own.kind).dimension == Dimension::angle
                              ? norm(at.estimate.cartesian(own.to) - at.estimate.cartesian(own.from))
                              : 1;
    if (std::abs(equations[row].load()) * equations[row].sigma * length < kRounding) continue;
    const double factor = -sign * equations.weighted_load(row) / equations[row].sigma;
    add_line(at, shape, own.from, own.to, factor, damped, sum);
    if (own.kind == Kind::angle) add_line(at, shape, own.from, network.detail(own).backsight, -factor, damped, sum);
  }
}

}  // namespace struve
