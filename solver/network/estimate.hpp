#pragma once

#include "solver/network/network.hpp"

namespace struve {

/// The current values of everything that the observations depend on.
class Estimate {
 public:
  /// Starts from the given values.
  explicit Estimate(const Network& network);

  [[nodiscard]] const Network& network() const { return *network_; }
  [[nodiscard]] const Vector3& position(Index station) const { return positions_[station]; }
  /// On an ellipsoid only.
  [[nodiscard]] const LocalFrame& frame(Index station) const { return frames_[station]; }
  /// Geocentric on an ellipsoid; north, east and up on the plane.
  [[nodiscard]] Vector3 cartesian(Index station) const {
    return ellipsoid_ != nullptr ? ellipsoid_->geocentric(frames_[station], positions_[station][kUp])
                                 : positions_[station];
  }
  [[nodiscard]] const Ellipsoid* ellipsoid() const { return ellipsoid_; }
  void prefetch(Index station) const {
    struve::prefetch(positions_.data() + station);
    if (ellipsoid_ != nullptr) struve::prefetch(frames_.data() + station);
  }

  void place(Index station, const Vector3& position);
  void place_cartesian(Index station, const Vector3& cartesian);
  /// By metres along the station's own axes, which for a few are geocentric. An axis without a shift stays exactly.
  void move(Index station, const Vector3& shift);
  /// The shift that would move the station from `origin` to where it is.
  [[nodiscard]] Vector3 shift_from(Index station, const Vector3& origin) const;
  /// Where corrections count from: the given position, with any axes that it lacks as they were first computed.
  [[nodiscard]] const Vector3& origin(Index station) const {
    return origins_ ? (*origins_)[station] : network_->stations[station].given;
  }
  /// Takes those axes from the current positions.
  void complete_origins();
  /// The current value less that at the origin.
  [[nodiscard]] double correction(const Unknown& unknown) const;
  /// A contribution is made for the given values. With δ the corrections so far, its right-hand side is now b − Nδ.
  [[nodiscard]] std::vector<double> loads_of(const Contribution& contribution) const;

  LargeVector<Axes> known;           ///< of each station: the axes that have a value
  LargeVector<double> orientations;  ///< of each series
  LargeVector<double> parameters;

 private:
  const Network* network_;
  const Ellipsoid* ellipsoid_;
  LargeVector<Vector3> positions_;
  LargeVector<LocalFrame> frames_;
  std::shared_ptr<const LargeVector<Vector3>> origins_;
};

}  // namespace struve
