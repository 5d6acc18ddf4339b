#include "solver/quality/comparison.hpp"

#include <Eigen/Eigenvalues>

namespace struve {
namespace {

constexpr int kMotions = 7;  // three shifts, rotation, scale and two tilts
using Parameters = Eigen::Matrix<double, kMotions, 1>;

Vector3 or_zero(Vector3 values) {
  for (double& value : values) value = std::isnan(value) ? 0 : value;
  return values;
}

Vector3 shift_between(const std::optional<Ellipsoid>& ellipsoid, const Vector3& first, const Vector3& second) {
  const Vector3 plain = second - first;
  if (!ellipsoid || std::isnan(plain[kNorth])) return plain;
  const Vector3 start = or_zero(first);
  const Vector3 level = ellipsoid->frame_at(start).to_local(
      ellipsoid->geocentric({second[kNorth], second[kEast], start[kUp]}) - ellipsoid->geocentric(start));
  return {level[kNorth], level[kEast], plain[kUp]};
}

class SimilarityRows {
 public:
  SimilarityRows(const std::optional<Ellipsoid>& ellipsoid, std::span<const StationChange> stations)
      : spatial(ellipsoid.has_value()), ellipsoid_(ellipsoid) {
    double count = 0;
    for (const StationChange& station : stations) {
      spatial = spatial && !std::isnan(norm(station.shift));
      if (!std::isnan(station.shift[kNorth])) middle_ = middle_ + (1 / ++count) * (cartesian(station) - middle_);
    }
    for (const StationChange& station : stations) {
      if (!std::isnan(station.shift[kNorth])) radius = std::max(radius, norm(cartesian(station) - middle_));
    }
    if (ellipsoid && count > 0) centre_ = ellipsoid->frame_at(ellipsoid->geographic(middle_));
  }

  /// A row for each axis of the station.
  [[nodiscard]] Eigen::Matrix<double, 3, kMotions> at(const StationChange& station) const {
    const Vector3 arm = (1 / radius) * (cartesian(station) - middle_);
    std::array<Vector3, kMotions> moved{
        {{1, 0, 0}, {0, 1, 0}, {0, 0, 1}, {-arm[kEast], arm[kNorth], 0}, {arm[kNorth], arm[kEast], 0}}};
    if (ellipsoid_) {
      const LocalFrame frame = ellipsoid_->frame_at(or_zero(station.first));
      moved = {centre_.north(), centre_.east(), centre_.up(), cross(arm, centre_.up()), arm};
      if (spatial) {
        moved[5] = cross(centre_.east(), arm);
        moved[6] = cross(arm, centre_.north());
      } else {  // the stations slide on the surface, and heights get an offset of their own
        moved[0] = cross(frame.up(), centre_.east());
        moved[1] = cross(centre_.north(), frame.up());
      }
      for (Vector3& motion : moved) motion = frame.to_local(motion);
      for (int motion = 0; motion < kMotions && !spatial; ++motion)
        moved[motion] = motion == kUp ? Vector3{0, 0, 1} : Vector3{moved[motion][kNorth], moved[motion][kEast], 0};
    }
    return Eigen::Map<const Eigen::Matrix<double, 3, kMotions>>(moved.front().data());
  }

  bool spatial;       ///< all stations have heights, on an ellipsoid
  double radius = 1;  ///< the unit of the arms, which keeps the normal equations balanced

 private:
  [[nodiscard]] Vector3 cartesian(const StationChange& station) const {
    return ellipsoid_ ? ellipsoid_->geocentric(or_zero(station.first)) : or_zero(station.first);
  }

  const std::optional<Ellipsoid>& ellipsoid_;
  Vector3 middle_{};
  LocalFrame centre_;
};

}  // namespace

Similarity compare_coordinates(const std::optional<Ellipsoid>& ellipsoid, std::span<StationChange> stations) {
  for (StationChange& station : stations) station.shift = shift_between(ellipsoid, station.first, station.second);
  const SimilarityRows motions(ellipsoid, stations);
  Eigen::MatrixXd normals = Eigen::MatrixXd::Zero(kMotions, kMotions);
  Parameters right_side = Parameters::Zero();
  for (const StationChange& station : stations) {
    const Eigen::Matrix<double, 3, kMotions> rows = motions.at(station);
    for (int axis = 0; axis < 3; ++axis) {
      if (std::isnan(station.shift[axis])) continue;
      normals += rows.row(axis).transpose() * rows.row(axis);
      right_side += rows.row(axis).transpose() * station.shift[axis];
    }
  }
  // What the stations do not determine stays zero.
  const Eigen::SelfAdjointEigenSolver<Eigen::MatrixXd> spectrum(normals);
  Parameters fit = Parameters::Zero();
  for (int mode = 0; mode < kMotions; ++mode) {
    const Parameters vector = spectrum.eigenvectors().col(mode);
    if (spectrum.eigenvalues()[mode] > 1e-12 * normals.trace())
      fit += vector * vector.dot(right_side) / spectrum.eigenvalues()[mode];
  }
  for (StationChange& station : stations) {
    const Eigen::Vector3d explained = motions.at(station) * fit;
    station.residual = station.shift - Vector3{explained[0], explained[1], explained[2]};
  }
  fit.tail<4>() /= motions.radius;
  Similarity similarity{{fit[0], fit[1], fit[2]}, std::atan2(fit[3], 1 + fit[4]), std::hypot(fit[3], 1 + fit[4]) - 1};
  if (motions.spatial) similarity.tilts = {fit[5], fit[6]};
  return similarity;
}

}  // namespace struve
