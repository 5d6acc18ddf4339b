#pragma once

#include <memory>

#include "io/text/byte_reader.hpp"
#include "solver/network/network.hpp"

namespace struve {

/// A geoid model in a GTX, GeoTIFF or NTv2 file. Only the nodes that are asked for are read. For one thread.
class GeoidGrid {
 public:
  /// By the content.
  static bool recognise(const Input& input);
  /// Throws InputError. What had to be assumed is added to the warnings.
  static std::unique_ptr<GeoidGrid> open(const Input& input, std::vector<std::string>& warnings);

  GeoidGrid() = default;
  GeoidGrid(const GeoidGrid&) = delete;
  GeoidGrid& operator=(const GeoidGrid&) = delete;
  virtual ~GeoidGrid() = default;

  /// Bilinear; nothing outside the grid or at a gap in it. A grid without deflections gives those of its slope across
  /// one cell: ξ = −∂N/(ρ ∂φ) and η = −∂N/(ν cos φ ∂λ).
  [[nodiscard]] std::optional<Geoid> at(const Vector3& geographic, const Ellipsoid& ellipsoid);

 protected:
  [[nodiscard]] virtual std::optional<Geoid> interpolate(const Vector3& geographic) = 0;
  /// In latitude and longitude; nothing if the grid has deflections of its own.
  [[nodiscard]] virtual std::optional<std::array<double, 2>> slope_steps() const = 0;
};

}  // namespace struve
