#pragma once

#include <Eigen/Core>

#include "solver/adjust/components.hpp"
#include "solver/adjust/system.hpp"

namespace struve {

/// The shifts, rotations and scales of one connected part, and how its observations answer them.
class Motions {
 public:
  Motions(const System& system, const Components& components, Index number, std::span<const Index> stations);
  /// The combinations of candidates that none of the observations notices, but at least `least` of them.
  [[nodiscard]] Eigen::MatrixXd unnoticed(std::span<const Index> observations, Index least) const;
  /// An ellipsoid is not quite a sphere, so in theory its curvature fixes a network; far too weakly to rely on.
  [[nodiscard]] Index least_defect(std::span<const Index> observations) const;
  /// Each time the coordinate that moves most under the motions not yet stopped. Empty if the stations do not suffice.
  [[nodiscard]] std::vector<Index> choose_holds(Eigen::MatrixXd motions, std::span<const Index> stations) const;
  /// All but a station about which the rest turns.
  [[nodiscard]] std::vector<Index> stations_moved_by(const Eigen::MatrixXd& motions) const;
  /// Enough stations to stand for a large part: evenly through the list, and some of each kind of freedom.
  [[nodiscard]] std::vector<Index> spread_sample() const;

  /// "2 shifts and a rotation".
  static std::string name(const Eigen::MatrixXd& basis);

 private:
  // The candidate motions: three shifts, three rotations, horizontal and vertical scale, and a common change of the
  // part's own scale factors and of its orientation parameters, which may make up for a scale or a rotation.
  static constexpr int kFirstRotation = 3, kFirstScale = 6, kScaleFactors = 8, kOrientations = 9, kCandidates = 10;
  using Response = Eigen::Matrix<double, kCandidates, 1>;
  using Gram = Eigen::Matrix<double, kCandidates, kCandidates>;

  [[nodiscard]] int candidate_of(Index parameter) const;
  /// How gradient·(the station's shift) answers each candidate. `gradient` is along the station's own axes.
  [[nodiscard]] Response response(Index station, Vector3 gradient) const;
  [[nodiscard]] Response coordinate_response(Index station, int axis) const;
  /// A buffer was linearized up to half a metre from here, so it resists a rotation a little even where its
  /// observations do not. Its energies are scaled so that this much goes unnoticed.
  [[nodiscard]] Gram contributed_responses() const;
  /// A scale factor acts on the observed length. Only with the computed one does it make up for a scale exactly.
  [[nodiscard]] double length_of(const Row& row) const;
  [[nodiscard]] double parameter_motion(int candidate) const;
  /// Rows are scaled to unit length, so that geometry decides and not weights. Directions count by their differences.
  [[nodiscard]] Gram responses(std::span<const Index> observations) const;

  const System& system_;
  const Problem& problem_;
  const Estimate& estimate_;
  const Components& components_;
  Index number_;
  std::span<const Index> stations_;
  Vector3 centre_{};
  Vector3 vertical_{0, 0, 1};
  double radius_ = 1;
  Gram basis_ = Gram::Zero();
  Index dimension_ = 0;
};

}  // namespace struve
