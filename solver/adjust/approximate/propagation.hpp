#pragma once

#include "solver/adjust/approximate/evidence.hpp"

namespace struve {

/// Carries coordinates from station to station, breadth first, along vectors, levelling lines, zenith angles and
/// compass legs, and intersects slope distances in space.
class Propagation {
 public:
  /// `wanted` holds the axes to find for each station, and may shrink between runs.
  Propagation(const Evidence& evidence, std::span<const Axes> wanted);

  /// With `anchorless`, a part that nothing reaches starts from zero.
  void run(bool anchorless) const;

 private:
  [[nodiscard]] Axes missing(Index station) const { return wanted_[station] & ~estimate_.known[station]; }
  void spread_from(std::vector<Index> queue) const;
  /// Sets what it can of the station's missing axes from one observation; true if that was any.
  [[nodiscard]] bool use(Index index, Index station) const;
  [[nodiscard]] bool use_vector(Index first, Index station) const;
  [[nodiscard]] bool use_azimuth(Index index, Index station) const;
  [[nodiscard]] bool use_zenith(Index index, Index station) const;
  [[nodiscard]] bool intersect_spheres(Index station) const;
  void assign(Index station, const Vector3& position, unsigned axes) const;

  const Evidence& evidence_;
  const Network& network_;
  Estimate& estimate_;
  std::span<const Axes> wanted_;
  Lists<Index> incident_;
};

}  // namespace struve
