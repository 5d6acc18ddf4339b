#pragma once

// The one judge of rank. A motion of the unknowns is undetermined if the observations do not notice it; that is a
// matter of geometry, so it is judged on the sketch, and never by the size of a weighted pivot.

#include "solver/adjust/layout.hpp"

namespace struve {

/// A motion that moves a station by a metre goes unnoticed if it changes the observations by less than so many metres
/// in all. That is the cut of two lines at 0.02″. An open traverse of 50,000 legs is still stiffer, and the normal
/// equations have no digit left for anything weaker.
inline constexpr double kUnnoticed = 1e-7;

/// Motions of a connected part as a whole that change none of its observations.
struct Defect {
  std::vector<Index> stations;  ///< those that they move
  Axes axes = 0;
  std::string motions;      ///< "2 shifts and a rotation"
  std::vector<Index> held;  ///< as many unknowns as there are motions, which together stop them all
  Index cluster = kNone;    ///< see Rank
  bool has_datum = false;   ///< some of its stations are to fill it
};

enum class Scrutiny : std::uint8_t {
  whole_parts,  ///< costs no factorization
  structure,    ///< also hinges and all else that is loose in general position
  position,     ///< the same just where the stations are, which may be on one line or on the danger circle
};

struct Rank {
  /// The unknowns to hold so that the rest is determined, as sorted springs.
  [[nodiscard]] std::vector<Term> holds() const;
  /// Of the normal matrix, whether or not a datum fills it.
  [[nodiscard]] Count defect() const { return std::ssize(holds()); }

  Scrutiny scrutiny = Scrutiny::whole_parts;
  std::vector<Defect> defects;
  std::vector<Index> loose;           ///< one unknown for each other motion, which stops it
  std::vector<Index> loose_stations;  ///< those that such motions move
  /// What moves with them or with a defect that has no datum. In a free network this is relative to the largest rigid
  /// core.
  LargeVector<Axes> undetermined;
  std::vector<bool> undetermined_parameters;
  // For a datum. Parts whose errors are tied by a common station or by correlated observations make a cluster.
  LargeVector<Index> cluster_of;         ///< each unknown
  std::vector<Index> shared_parameters;  ///< the unknowns that tie even clusters
};

/// A pivot that should be zero is rounding, or with luck the square of a rounding error. Weights far apart give such
/// pivots too, so this only calls for the judge.
inline bool raises_suspicion(const Pivots& pivots) {
  constexpr double kLeastRatio = 1e-9;
  constexpr double kLeastPivot = 1e-4;  // an error of 100 m with all neighbours held
  return !pivots.dead.empty() || pivots.least_ratio < kLeastRatio || pivots.least < kLeastPivot;
}

/// Beyond `whole_parts` it uses the factor, and leaves it holding another matrix than N.
Rank judge_rank(const Job& job, const Selection& selection, const Layout& layout, const Estimate& estimate,
                Factor* factor, Scrutiny scrutiny);

/// The axes of the undetermined stations that hang on determined ones alone.
LargeVector<Axes> lone_undetermined(const Job& job, const Selection& selection, const Layout& layout, const Rank& rank);

/// What is undetermined, and why.
std::vector<std::string> describe_faults(const Job& job, const Layout& layout, const Rank& rank);

/// Which axes of a station take part in the datum of a free network.
inline Axes datum_axes(const Job& job, Index station) {
  return job.options.free ? kAllAxes : job.network.stations[station].datum;
}

}  // namespace struve
