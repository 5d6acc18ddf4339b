#pragma once

// Helmert blocks that are worked in cycles until the whole network has converged. A cycle reduces every block, joins up
// to the last level, hands the solution down again and solves back; a review of all blocks then decides what follows.

#include "solver/classic/level.hpp"
#include "solver/quality/screening.hpp"

namespace struve {

/// What stops the motions that no observation notices. It is judged on the whole network, from its geometry.
struct Freedom {
  std::vector<NamedUnknown> holds;
  std::string fault;  ///< what is undetermined unless all stations are to fill the datum; empty if nothing is
  bool operator==(const Freedom&) const = default;
};

Freedom judge_freedom(const Job& job, const Start& start, const Layout& layout);

struct BlockRejection {
  Index block = kNone;
  Index observation = kNone;  ///< in that block
  double value = 0;           ///< as observed: it tells the observation after an edit
  double statistic = 0;
  int returns = 0;  ///< how often it was taken back
  bool is_active = true;
};

/// What all steps of a cycle go by.
struct Cycle {
  /// The first only improves the coordinates, and computes no errors.
  [[nodiscard]] bool is_first() const { return number == 1; }

  int number = 1;
  bool free = false;  ///< all stations fill the datum
  Freedom freedom;
  std::vector<NamedUnknown> kept;  ///< outer up to the last join, which gives their joint cofactors
  std::vector<BlockRejection> rejections;
  std::map<std::string, double> sigma_factors;  ///< by class_key

  // For the review alone.
  bool rejects = false;
  bool estimates_all_classes = false;
  std::vector<std::string> estimated_classes;
  double confidence = 0.95;
  int limit = 30;    ///< of cycles in a row with the same observations and weights
  int in_a_row = 0;  ///< so far
  int rounds = 0;    ///< of rejection and of variance estimation
  double last_error = 0;
  bool converged = false;
};

/// The name of a class of observations, by which all blocks know it.
std::string class_key(const Network& network, Index own_class);

/// Where a block stood at the end of a cycle, for the next one to start from.
struct BlockState {
  struct Mark {
    Vector3 given{};
    Vector3 position{};
    Axes known = 0;
  };
  /// An entry of the conditions B: a block's share of how a datum coordinate moves.
  struct Condition {
    Index station = kNone;
    int axis = 0;
    Index motion = 0;
    double value = 0;
  };

  std::string identity;
  NameTable stations;
  std::vector<Mark> marks;
  std::map<std::string, double> parameters;
  std::vector<Condition> conditions;
  bool is_settled = false;  ///< so that the conditions are those of the final shape
};

/// What the review needs to know of a block.
struct Findings {
  struct Doubt {
    Index observation = kNone;
    double value = 0;
    double standardized = 0;
    std::vector<std::string> places;  ///< its stations, or else its parameters
  };

  int cycle = 0;
  bool converged = false;     ///< the inner stations, with the junctions fixed
  double error = 0;           ///< metres: see AttachedBlock
  double turn = 0;            ///< the most that a line has changed since the buffer was made, as a share of its length
  bool has_datum = true;      ///< its conditions were those of the final shape
  Count stations = 0;         ///< those that it lists
  Count observations = 0;     ///< used
  double vpv = 0;             ///< its own
  Count redundancy = 0;       ///< of the whole network
  double median_scale = 0;    ///< see OutlierLimit; 0 if it has too few residuals
  std::vector<Doubt> doubts;  ///< the significant residuals
  std::vector<Prediction> predictions;    ///< for its rejected observations
  std::vector<ObservationClass> classes;  ///< by class_key
};

struct BackSolved {
  BlockState state;
  Findings findings;
  std::optional<Adjustment> adjustment;  ///< none in the first cycle
};

/// `before` is the block's state after the cycle before; it is empty in the first.
Buffer reduce_in_cycle(Network block, Index number, const Cycle& cycle, const BlockState& before,
                       const AdjustOptions& options);
BackSolved back_solve_in_cycle(Network block, Index number, const Cycle& cycle, const BlockState& before,
                               const JunctionValues& junctions, const AdjustOptions& options);

/// Turns the cycle into the next one and returns true; or else sets `converged`. `account` says what was found.
bool review(Cycle& cycle, std::span<const Findings> blocks, std::string& account);

/// Each class's sums over all blocks, if its variance is to be estimated.
std::vector<ObservationClass> estimated_classes(const Cycle& cycle, std::span<const Findings> blocks);
/// Whether those sums give a variance.
bool is_estimable(const Cycle& cycle, const ObservationClass& sums);

/// A line that changes by this share changes no error by more than a few times as much.
inline constexpr double kSettledTurn = 2e-5;
/// Metres, for all blocks together: half of what the whole adjustment takes for no shift.
inline constexpr double kSettledError = 5e-6;

}  // namespace struve
