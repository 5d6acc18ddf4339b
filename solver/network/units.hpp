#pragma once

#include <array>
#include <cmath>
#include <cstdint>
#include <numbers>

namespace struve {

// Inside the library lengths are metres and angles radians. These are the other units, in radians.
inline constexpr double kPi = std::numbers::pi;
inline constexpr double kDegree = kPi / 180;
inline constexpr double kGon = kPi / 200;
inline constexpr double kArcSecond = kDegree / 3600;
inline constexpr double kCentesimalSecond = kGon / 10000;

inline constexpr double kMeanEarthRadius = 6371000;  ///< metres

enum class AngleUnit : std::uint8_t { gon, degrees, dms, packed, hp };

constexpr double whole_unit(AngleUnit unit) { return unit == AngleUnit::gon ? kGon : kDegree; }
constexpr double second_of(AngleUnit unit) { return unit == AngleUnit::gon ? kCentesimalSecond : kArcSecond; }

/// Into [−π, π].
inline double wrap_angle(double angle) {
  if (std::abs(angle) <= kPi) return angle;
  angle -= std::copysign(2 * kPi, angle);
  return std::abs(angle) <= kPi ? angle : std::remainder(angle, 2 * kPi);
}

using Vector3 = std::array<double, 3>;

inline double dot(const Vector3& a, const Vector3& b) { return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]; }
inline double norm(const Vector3& a) { return std::sqrt(dot(a, a)); }
inline Vector3 operator+(const Vector3& a, const Vector3& b) { return {a[0] + b[0], a[1] + b[1], a[2] + b[2]}; }
inline Vector3 operator-(const Vector3& a, const Vector3& b) { return {a[0] - b[0], a[1] - b[1], a[2] - b[2]}; }
inline Vector3 operator*(double factor, const Vector3& a) { return {factor * a[0], factor * a[1], factor * a[2]}; }
inline Vector3 cross(const Vector3& a, const Vector3& b) {
  return {a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]};
}

/// A station's axes. Its position is north, east and up on the plane, and latitude, longitude and ellipsoidal height on
/// an ellipsoid; shifts and errors are always metres along these axes.
inline constexpr int kNorth = 0;
inline constexpr int kEast = 1;
inline constexpr int kUp = 2;
inline constexpr std::array kAxisNames{"north", "east", "up"};

/// A set of axes.
using Axes = std::uint8_t;
constexpr Axes axis_bit(int axis) { return static_cast<Axes>(1U << axis); }
constexpr bool has_axis(unsigned axes, int axis) { return (axes & axis_bit(axis)) != 0; }
inline constexpr Axes kHorizontal = 3;
inline constexpr Axes kVertical = 4;
inline constexpr Axes kAllAxes = 7;

}  // namespace struve
