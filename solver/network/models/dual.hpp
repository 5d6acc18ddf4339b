#pragma once

#include "solver/network/units.hpp"
#include "support/types.hpp"

namespace struve {

/// A quantity of a line with its gradients at both ends, carried through the arithmetic by the chain rule.
struct Dual {
  double value = 0;
  Vector3 from{};
  Vector3 to{};
};

/// f(a), given f and f′ at a's value.
inline Dual chain(const Dual& a, double value, double slope) { return {value, slope * a.from, slope * a.to}; }
inline Dual chain(const Dual& a, const Dual& b, double value, double by_a, double by_b) {
  return {value, by_a * a.from + by_b * b.from, by_a * a.to + by_b * b.to};
}

inline Dual operator+(const Dual& a, const Dual& b) { return chain(a, b, a.value + b.value, 1, 1); }
inline Dual operator-(const Dual& a, const Dual& b) { return chain(a, b, a.value - b.value, 1, -1); }
inline Dual operator*(const Dual& a, const Dual& b) { return chain(a, b, a.value * b.value, b.value, a.value); }
inline Dual operator/(const Dual& a, const Dual& b) {
  return chain(a, b, a.value / b.value, 1 / b.value, -a.value / square(b.value));
}
inline Dual operator+(double a, const Dual& b) { return chain(b, a + b.value, 1); }
inline Dual operator-(double a, const Dual& b) { return chain(b, a - b.value, -1); }
inline Dual operator*(double a, const Dual& b) { return chain(b, a * b.value, a); }
inline Dual operator/(double a, const Dual& b) { return chain(b, a / b.value, -a / square(b.value)); }
inline Dual sin(const Dual& a) { return chain(a, std::sin(a.value), std::cos(a.value)); }
inline Dual cos(const Dual& a) { return chain(a, std::cos(a.value), -std::sin(a.value)); }
inline Dual asin(const Dual& a) {
  const double sine = std::fmin(a.value, 1 - 1e-15);
  return chain(a, std::asin(sine), 1 / std::sqrt(1 - square(sine)));
}

// Where a line has no length this has no derivative, and gives zero.
inline Dual sqrt(const Dual& a) {
  const double root = std::sqrt(a.value);
  return chain(a, root, root > 1e-8 ? 0.5 / root : 0);
}

}  // namespace struve
