#pragma once

// The first question of rank: can a connected part move as a whole?
//
// A motion is a combination of a few candidates. A row of A answers it by r·m, where the response r holds the row's
// answers to the candidates. Each part starts with a basis of all motions that move it, scaled to move it by about a
// metre. A row that answers one of them is a condition on them, and one step of Gaussian elimination leaves a basis of
// those that it does not notice. What is left after all rows is the part's defect. This takes linear time, and next to
// none for a part with enough fixed stations, whose rows come first.

#include "solver/adjust/equations.hpp"
#include "solver/adjust/rank/parts.hpp"

namespace struve {

/// Three shifts, three rotations, a horizontal and a vertical scale. Then common changes of the part's own parameters,
/// which may make up for those: of its scale factors, its orientation parameters, its additive constants, and the
/// rotations of its transformations.
inline constexpr int kCandidates = 14;
using Motion = std::array<double, kCandidates>;

class Motions {
 public:
  /// `at` must have a sketch.
  Motions(const Linearization& at, const Parts& parts);

  [[nodiscard]] bool is_free(Index part) const { return !bodies_[part].free.empty(); }
  /// Unknowns that together stop the part's free motions, from among some of its stations: each time the coordinate
  /// that moves most under those not yet stopped. There are fewer than of all stations if these do not suffice.
  [[nodiscard]] std::vector<Index> choose_holds(Index part, std::span<const Index> stations) const;
  /// Enough stations to stand for many: evenly through the list, and some of each kind of freedom.
  [[nodiscard]] std::vector<Index> sample_of(std::span<const Index> stations) const;
  /// The axes of a station that they move: none, for instance, if the rest turns about it.
  [[nodiscard]] Axes moved_axes(Index part, Index station) const;
  [[nodiscard]] bool moves_parameter(Index parameter) const;
  /// "2 shifts and a rotation".
  [[nodiscard]] std::string name(Index part) const;

 private:
  struct Body {
    Vector3 centre{};
    Vector3 vertical{0, 0, 1};
    double radius = 1;
    double height = 1;  // the most that a station lies above or below the centre
    std::vector<Motion> free;
  };
  struct Candidate {
    int number = kNone;
    double change = 0;  // of the parameter, for a part of unit radius
  };
  struct Choice {
    std::vector<Unknown> coordinates;
    std::vector<Motion> moving;  // one for each: it moves that by a metre, and those before it not at all
    std::vector<Motion> idle;
  };

  void find_candidates();
  void start(Index part);
  /// From the body's centre. A bench mark without north and east stands over it.
  [[nodiscard]] Vector3 arm_of(const Body& body, Index station) const;
  [[nodiscard]] Choice choose(Index part, std::vector<Motion> motions, std::span<const Index> stations,
                              double least) const;
  /// How gradient·(the station's shift) answers. The gradient is along the sketch's axes.
  [[nodiscard]] Motion response(Index part, Index station, const Vector3& gradient) const;
  [[nodiscard]] Motion response(Index part, const Unknown& unknown) const;
  [[nodiscard]] Motion response(Index part, const Observation& observation) const;
  [[nodiscard]] bool is_anchored(const Observation& observation) const;
  void apply_rows(bool anchored);
  void apply_contributions();

  const Linearization& at_;
  const Parts& parts_;
  std::vector<Candidate> candidates_;  // of each parameter
  std::vector<Body> bodies_;
  std::vector<bool> fixed_;  // of each station: in any axis
};

}  // namespace struve
